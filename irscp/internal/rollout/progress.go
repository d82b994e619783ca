package rollout

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/irscp/irscp/ranking"
)

// Done is the Settled of a server that has no step left to take.
const Done = math.MaxInt32

// Version names what a server decides by. Servers with one network file and one version decide alike.
type Version struct {
	Revision ranking.Revision
	// Amendments is the serial of those that are laid over the revision, or 0 if they change no choice.
	Amendments uint64
}

func (v Version) after(other Version) bool {
	return cmp.Or(cmp.Compare(v.Revision, other.Revision), cmp.Compare(v.Amendments, other.Amendments)) > 0
}

// Progress is what a server tells the others.
type Progress struct {
	// Stored is the newest revision that it has read, and Applied the one that it decides by.
	Stored  ranking.Revision `json:"stored"`
	Applied ranking.Revision `json:"applied"`
	// StoredAmendments and AppliedAmendments complete them to versions.
	StoredAmendments  uint64 `json:"stored_amendments,omitempty"`
	AppliedAmendments uint64 `json:"applied_amendments,omitempty"`
	// Settled counts the steps of Applied that its PEs have had time to install, on both tracks.
	// It is -1 while they have not had that for a step of an earlier revision.
	Settled int `json:"settled"`
	// DrainsSettled does so for the Drains track alone. DrainsDigest names its prefixes, or is 0 if it has none.
	DrainsSettled int    `json:"drains_settled,omitempty"`
	DrainsDigest  uint64 `json:"drains_digest,omitempty"`
	// Holding asks all servers to finish the change at hand before they adopt another.
	Holding bool `json:"holding"`
	// Yields excepts an Emergency and a Renewal from that.
	Yields bool `json:"yields,omitempty"`
}

func (p Progress) storedVersion() Version { return Version{p.Stored, p.StoredAmendments} }

// AppliedVersion returns the version that the server decides by.
func (p Progress) AppliedVersion() Version { return Version{p.Applied, p.AppliedAmendments} }

// Digest returns what a prefix adds to a DrainsDigest.
func Digest(prefix netip.Prefix) uint64 {
	var octets [17]byte
	encoded, _ := prefix.AppendBinary(octets[:0]) // it never fails
	sum := sha256.Sum256(encoded)
	return binary.BigEndian.Uint64(sum[:])
}

// settledFor counts the steps that the server has settled for all prefixes on a track of another server.
func (p Progress) settledFor(track Track, other Progress) int {
	if track == Drains && p.DrainsDigest == other.DrainsDigest {
		return p.DrainsSettled
	}
	return p.Settled
}
