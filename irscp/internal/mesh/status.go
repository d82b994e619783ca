package mesh

import (
	"encoding/json"

	"github.com/irscp/irscp/irscp/internal/rollout"
)

// Status is the document in which a server tells the others how far it has come.
type Status struct {
	rollout.Progress
	Converged bool `json:"converged"`
	// Fingerprint is that of the snapshot of its stored revision.
	Fingerprint uint64 `json:"fingerprint,omitempty"`
	// Amends is true if the server follows documents of KindAmendments, which release b811149 does not.
	Amends bool `json:"amends,omitempty"`
	// ReadsPatches is true if the server can read an etcd that holds patches, which release b811149 can't.
	ReadsPatches bool `json:"reads_patches,omitempty"`
	// Outranks is the most steps by which it raises its routes above those of lost servers, at any PE.
	Outranks uint8 `json:"outranks,omitempty"`
}

// Encode returns a document as JSON. It is for the server's own types, none of which can fail to encode.
func Encode[Document any](document Document) []byte {
	data, _ := json.Marshal(document)
	return data
}
