package export

import (
	"net/netip"
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// A discard route takes the place of a PE's choice only on its way out. The table goes on deciding, so every
// other router keeps the real route, and the PE gets it back at the end. Dropping a packet can make no loop.

// Discard is some prefixes whose traffic is dropped.
type Discard struct {
	Name     string
	Prefixes []wire.Prefix
	// PEs holds those that drop it. Nil is all.
	PEs []decision.PE
	// Local keeps the route from the CEs that have opted in.
	Local bool
}

func (d *Discard) reachesAlike(other *Discard) bool {
	return d.Local == other.Local && (d.PEs == nil) == (other.PEs == nil) && slices.Equal(d.PEs, other.PEs)
}

type discards struct {
	prefixes rib.PrefixSet
	byPrefix map[rib.PrefixID][]*Discard
	nextHops policy.NextHops
}

// SetDiscards replaces the discards, which must not change afterwards.
func (x *Exporter) SetDiscards(list []*Discard, nextHops policy.NextHops) {
	before := x.discards
	x.discards = discards{byPrefix: map[rib.PrefixID][]*Discard{}, nextHops: nextHops}
	for _, d := range list {
		for i := range d.Prefixes {
			id := x.table.Reserve(&d.Prefixes[i])
			x.discards.prefixes.Add(id)
			x.discards.byPrefix[id] = append(x.discards.byPrefix[id], d)
		}
	}
	changed := before.prefixes
	for id, now := range x.discards.byPrefix {
		if nextHops == before.nextHops && slices.EqualFunc(now, before.byPrefix[id], (*Discard).reachesAlike) {
			changed.Remove(id)
		} else {
			changed.Add(id)
		}
	}
	if !x.started || changed.Len() == 0 {
		return
	}
	var members []*Member
	for _, t := range x.pes {
		for _, m := range slices.Concat(t.members, t.backupPaths.members) {
			if m.Audience == policy.OwnRouter || m.TakesDiscards() {
				members = append(members, m)
			}
		}
	}
	for _, m := range members {
		m.resume() // an attack does not wait for the Interval
	}
	x.distribute(&changed, members, true)
}

// DiscardFor returns the discard whose route a neighbour is offered for a prefix, or nil.
func (x *Exporter) DiscardFor(n *Neighbor, id rib.PrefixID) *Discard {
	if x.discards.prefixes.Len() == 0 || !x.discards.prefixes.Has(id) || n.Shadow {
		return nil
	}
	for _, d := range x.discards.byPrefix[id] {
		covered := d.PEs == nil || slices.Contains(d.PEs, n.PE)
		if covered && (n.Audience == policy.OwnRouter || n.TakesDiscards() && !d.Local) {
			return d
		}
	}
	return nil
}

// Discards reports whether a PE is sent a discard route to a prefix, unless it is in shadow mode.
func (x *Exporter) Discards(id rib.PrefixID, pe decision.PE) bool {
	return x.DiscardFor(&Neighbor{PE: pe}, id) != nil
}

// Discarded returns the prefixes of all discards. The caller must not change the set.
func (x *Exporter) Discarded() *rib.PrefixSet { return &x.discards.prefixes }

// discardRoute has no attributes in the table: its number only keeps the families in separate bundles.
func discardRoute(family wire.Family) route {
	return route{link: decision.Discarded, attrs: rib.AttrsID(family) + 1}
}

// discardAttrs returns nil if the neighbour's session lacks the prefix's family.
func (m *Member) discardAttrs(id rib.PrefixID) wire.Attrs {
	family := m.exporter.table.RIB().Prefix(id).Family
	if !m.group.format.Families.Has(family) {
		return nil
	}
	if m.Audience == policy.OwnRouter {
		return m.DiscardRoute(m.exporter.discards.nextHops[family])
	}
	nextHop := m.NextHops[family]
	if family == wire.IPv4 && nextHop.Is6() {
		return m.DiscardRoute(netip.IPv4Unspecified()).AppendWithNextHop(nil, nextHop)
	}
	return m.DiscardRoute(nextHop)
}

func (x *Exporter) encodeDiscards(m *Member, b bundle) {
	if attrs := m.discardAttrs(x.packer.items[b.first].id); attrs != nil {
		x.packer.encoder.Load(attrs, attrs.NextHop(), false)
		x.write(b, decision.Discarded, nil)
	}
}
