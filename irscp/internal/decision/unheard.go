package decision

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/wire"
)

// A PE that keeps its CEs goes on passing their routes to the other PEs while no server hears it. An override there
// would beat those routes unseen, and the routers would stop announcing a customer's. So while such a PE may be alive,
// no override goes out for a prefix that may be one of its customers'.

// Hearing is how much the servers know of one family of a PE's routes. More is higher.
type Hearing uint8

// The degrees of hearing.
const (
	// NothingKnown means that the PE may have any route from anybody.
	NothingKnown Hearing = iota
	// KnownByFile means that no server has its whole table, and that the network file accounted for the last one.
	KnownByFile
	// Heard means that some server has its whole table.
	Heard
)

// PrefixList is an immutable set of prefixes.
type PrefixList interface {
	Lists(prefix *wire.Prefix) bool
}

// HearingOf goes by the PE's own egress, and by its stand-in, whose sources need no session and outlast the PE.
func (n *Network) HearingOf(pe PE, family wire.Family) Hearing {
	state := &n.PEs[pe]
	hearing := n.Links[state.Link].Hearing[family]
	if state.Learns() {
		hearing = max(hearing, n.Links[state.StandIn].Hearing[family])
	}
	return hearing
}

// EachMissed visits the PEs whose routes are out of sight, so that overrides might beat them.
// They can't if the IGP cuts a PE off from every one that is heard, as it does a dead one.
func (n *Network) EachMissed(family wire.Family, visit func(PE)) {
	first := PE(0)
	for int(first) < len(n.PEs) && !n.outOfSight(first, family) {
		first++
	}
	if int(first) == len(n.PEs) {
		return
	}
	// This is found once, since a search for each PE would take the square of their number while none is heard.
	hasHeardPE := make([]bool, n.Paths.Partitions())
	for pe := range PE(len(n.PEs)) {
		if n.heard(pe, family) {
			hasHeardPE[n.Partition(pe)] = true
		}
	}
	for pe := first; int(pe) < len(n.PEs); pe++ {
		if n.outOfSight(pe, family) && (hasHeardPE[n.Partition(pe)] || n.bordersHeardPE(pe, family)) {
			visit(pe)
		}
	}
}

func (n *Network) heard(pe PE, family wire.Family) bool {
	return !n.PEs[pe].Absent && n.HearingOf(pe, family) == Heard
}

// outOfSight reports whether a PE may have a customer's route that no server has.
func (n *Network) outOfSight(pe PE, family wire.Family) bool {
	if !n.AnyOverlay || !n.PEs[pe].Learns() {
		return false
	}
	hearing := n.HearingOf(pe, family)
	return hearing == NothingKnown || hearing == KnownByFile && n.Customers[pe] != nil
}

func (n *Network) bordersHeardPE(pe PE, family wire.Family) bool {
	return n.Paths.HasBorders() && slices.ContainsFunc(n.PEs, func(other PEState) bool {
		return n.heard(n.Links[other.Link].PE, family) && n.Borders(pe, other.Link)
	})
}

// findUnheard returns the own egress of the first missed PE that may have a customer's route to a prefix, or NoLink.
func (n *Network) findUnheard(prefix *wire.Prefix) Link {
	found := NoLink
	n.EachMissed(prefix.Family, func(pe PE) {
		own := n.PEs[pe].Link
		if found != NoLink && n.compareIDs(found, own) < 0 {
			return
		}
		if n.HearingOf(pe, prefix.Family) == NothingKnown || n.Customers[pe].Lists(prefix) {
			found = own
		}
	})
	return found
}
