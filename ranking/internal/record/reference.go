package record

import (
	"encoding/json"

	"github.com/irscp/irscp/ranking"
)

// Reference takes the place of content that a store keeps elsewhere.
type Reference struct {
	// Whole is the key of a whole record, and Size its length. The zero Reference refers to nothing.
	Whole   ranking.Revision `json:"whole"`
	Size    int              `json:"size"`
	Patches Chain            `json:"patches,omitzero"`
}

// Body returns the reference as the body of a record.
func (r Reference) Body() Body {
	text, _ := json.Marshal(r) // none of its fields can fail
	return Body{referenceFormat, text}
}

// DecodeHeader verifies a record, and returns its header and any reference that it holds.
func DecodeHeader(data []byte) (header Header, reference Reference, err error) {
	header, body, err := split(data)
	if err == nil && data[0] == referenceFormat {
		err = json.Unmarshal(body, &reference)
	}
	return header, reference, err
}
