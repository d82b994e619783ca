package table

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// witnesses counts the open sources of one family of a link, by what they say of their PE's table.
type witnesses struct{ whole, wasAccounted, wasUnaccounted int }

func (w *witnesses) count(caveats decision.Caveats, delta int) {
	switch {
	case caveats&decision.Incomplete == 0:
		w.whole += delta
	case caveats&decision.WasUnaccounted != 0:
		w.wasUnaccounted += delta
	case caveats&decision.WasAccounted != 0:
		w.wasAccounted += delta
	}
}

// hearing believes the worst of the servers' memories, since it is not known which is the latest.
func (w *witnesses) hearing() decision.Hearing {
	switch {
	case w.whole > 0:
		return decision.Heard
	case w.wasAccounted > 0 && w.wasUnaccounted == 0:
		return decision.KnownByFile
	}
	return decision.NothingKnown
}

// followHearing counts a source's witness anew, and decides again if that changes which PEs are missed.
func (t *Table) followHearing(info *SourceInfo, recount func(*witnesses)) Sweep {
	link, family := &t.network.Links[info.Link], info.Family
	if !link.Origin && !link.StandIn {
		return finished
	}
	w, before := &t.links[info.Link].witnesses[family], t.Missed(family)
	recount(w)
	link.Hearing[family] = w.hearing()
	after := t.Missed(family)
	if slices.Equal(before, after) || barsEveryOverride(before) && barsEveryOverride(after) {
		return finished
	}
	return t.because(ByPolicy, link.PELink, t.reconsiderOverrides(family))
}

func barsEveryOverride(missed []MissedPE) bool {
	return slices.ContainsFunc(missed, func(pe MissedPE) bool { return pe.Hearing == decision.NothingKnown })
}

// reconsiderOverrides passes over the prefixes that plain BGP decides, which are most.
// It runs whenever a PE comes or goes, and the routes of a lost one wait for it.
func (t *Table) reconsiderOverrides(family wire.Family) Sweep {
	return sweep(t.rib.Family(family), func(id rib.PrefixID) {
		if !t.state(id).restsOnEgressSet() {
			t.reconsider(id)
		} else if t.backupPaths != nil {
			t.backupPaths.touched.Add(id) // a rule or a drain may have a say once the exit has failed
		}
	})
}

// MissedPE is one whose routes are out of sight, and so keep overrides from going out.
type MissedPE struct {
	// Link is its own egress.
	Link    decision.Link
	Hearing decision.Hearing
}

// Missed lists those of one family.
func (t *Table) Missed(family wire.Family) (missed []MissedPE) {
	n := &t.network
	n.EachMissed(family, func(pe decision.PE) {
		missed = append(missed, MissedPE{n.PEs[pe].Link, n.HearingOf(pe, family)})
	})
	return missed
}

func (t *Table) missesAny() bool { return t.Missed(wire.IPv4) != nil || t.Missed(wire.IPv6) != nil }

// Contested reports whether some CE has a route to one of a source's prefixes.
func (t *Table) Contested(source rib.Source) bool {
	for word := range t.Prefixes(source).Words(0) {
		for id := range bitset.Members[rib.PrefixID](word) {
			for link := range t.Stored(id) {
				if !t.network.Links[link].Origin {
					return true
				}
			}
		}
	}
	return false
}
