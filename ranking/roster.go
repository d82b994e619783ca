package ranking

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/irscp/irscp/egress"
)

// Roster is the CEs and PEs of one version of the network file. It is immutable.
type Roster struct {
	byID      map[egress.ID]Label
	byName    map[string]Label
	bySetting map[uint64]Label
}

// NewRoster takes the AS of each of the network's CEs, by name.
func NewRoster(network *egress.Network, asns map[string]uint32) *Roster {
	r := &Roster{byID: map[egress.ID]Label{}, byName: map[string]Label{}, bySetting: map[uint64]Label{}}
	settings := settingsOf(network, asns)
	for _, link := range network.Links() {
		label := Label{Egress: link.ID, Name: link.Name, ASN: asns[link.Name], Setting: settings[link.ID]}
		r.byID[link.ID], r.byName[strings.ToLower(link.Name)], r.bySetting[label.Setting] = label, label, label
	}
	return r
}

// settingsOf sums up the names around each router: for a PE, those of its CEs, and for a CE, those of its PE and of
// that PE's other CEs in its AS. So a router has another's setting only by taking its place, and not by outlasting it.
func settingsOf(network *egress.Network, asns map[string]uint32) map[egress.ID]uint64 {
	// A group is the CEs of one AS at one PE.
	groupOf := func(link egress.Link) string { return fmt.Sprint(network.PEName(link.ID.PE), " ", asns[link.Name]) }
	ces := slices.DeleteFunc(slices.Clone(network.Links()), func(link egress.Link) bool { return link.ID.IsOrigin() })
	settings, groups := map[egress.ID]uint64{}, map[string]uint64{}
	for _, ce := range ces {
		settings[egress.Origin(ce.ID.PE)] += digestOf(ce.Name)
		groups[groupOf(ce)] += digestOf(ce.Name)
	}
	for _, ce := range ces {
		if group := groupOf(ce); asns[ce.Name] != 0 {
			settings[ce.ID] = digestOf(group) + groups[group] - digestOf(ce.Name)
		}
	}
	return settings
}

func digestOf(name string) uint64 {
	sum := sha256.Sum256([]byte(strings.ToLower(name)))
	return binary.BigEndian.Uint64(sum[:])
}

// Labels returns those that a record should have. A router that the roster lacks keeps the label that it had,
// but for its setting: one that takes its place only in a later change of the file is another router.
func (r *Roster) Labels(record Record) (labels Labels) {
	ids, old := record.routers(), record.labelsByEgress()
	places := r.locate(ids, old)
	for _, id := range ids {
		label, labelled := old[id]
		label.Setting = 0
		if place, found := places[id]; found {
			label, labelled = r.byID[place], true
			if place != id {
				label.Egress, label.Moved = id, place
			}
		}
		if labelled {
			labels = append(labels, label)
		}
	}
	return labels
}

// Lacking returns the labels of a record's routers that have left the network. Its next version needs them,
// and no others, if that is made from the ranking that Fit has followed.
func (r *Roster) Lacking(record Record) Labels {
	places := r.locate(record.routers(), record.labelsByEgress())
	return slices.DeleteFunc(slices.Clone(record.Labels), func(label Label) bool {
		_, found := places[label.Egress]
		_, occupied := r.byID[label.Egress]
		return found || occupied
	})
}

// places says where each of a record's routers is in a roster. It lacks those that have left the network.
type places map[egress.ID]egress.ID

// locate never takes two of a record's routers for the same one.
func (r *Roster) locate(ids []egress.ID, labels map[egress.ID]Label) places {
	found, taken := places{}, map[egress.ID]bool{}
	for _, find := range []func(Label) (Label, bool){r.unchanged, r.renamed, r.readdressed, r.replaced} {
		for _, id := range ids {
			if _, done := found[id]; done {
				continue
			}
			router, is := find(cmp.Or(labels[id], Label{Egress: id}))
			if is && !taken[router.Egress] {
				found[id], taken[router.Egress] = router.Egress, true
			}
		}
	}
	return found
}

func (r *Roster) unchanged(label Label) (Label, bool) {
	router, exists := r.byID[cmp.Or(label.Moved, label.Egress)]
	return router, exists && strings.EqualFold(router.Name, label.Name)
}

// renamed goes by the AS to tell a new name from an address that has passed to another neighbour.
func (r *Roster) renamed(label Label) (Label, bool) {
	router, exists := r.byID[cmp.Or(label.Moved, label.Egress)]
	return router, exists && (label.ASN == 0 || label.ASN == router.ASN)
}

func (r *Roster) readdressed(label Label) (Label, bool) {
	router, exists := r.byName[strings.ToLower(label.Name)]
	return router, exists && router.Egress.IsOrigin() == label.Egress.IsOrigin()
}

func (r *Roster) replaced(label Label) (Label, bool) {
	router, exists := r.bySetting[label.Setting]
	return router, exists && label.Setting != 0
}
