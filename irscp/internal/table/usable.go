package table

import (
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Up reports whether a link's router, which is the PE for its own egress, has
// a session with some server. Graceful restart counts as one.
func (t *Table) Up(link decision.Link) bool { return t.network.Links[link].InSession }

// SetDown says whether a link is known to be down, which makes it unusable whatever its sessions say.
func (t *Table) SetDown(link decision.Link, down bool) Sweep {
	if t.network.Links[link].Down == down {
		return finished
	}
	t.network.Links[link].Down = down
	kind := ByLinkUp
	if down {
		kind = ByLinkDown
	}
	return t.because(kind, link, t.reconsiderLinks(func(other decision.Link) bool { return other == link }))
}

// Originates reports whether a PE announces a prefix, given its own egress. A
// stale copy does not count once a fresh session's whole table is known.
func (t *Table) Originates(peLink decision.Link, prefix *wire.Prefix) bool {
	id, known := t.rib.Find(prefix)
	if !known {
		return false
	}
	for _, route := range t.rib.Routes(id) {
		info := &t.sourceInfo[route.Source]
		if info.Link == peLink && (info.Freshness != Stale || t.links[peLink].complete[info.Family] == 0) {
			return true
		}
	}
	return false
}

// OriginChanges returns a number that rises whenever Originates may have changed.
func (t *Table) OriginChanges() uint64 { return t.originChanges }

// countSession notes that a session came or went, and decides again where that
// makes a PE's links usable or not.
func (t *Table) countSession(link decision.Link, delta int) Sweep {
	wasUp := t.Up(link)
	t.links[link].sessions += delta
	t.network.Links[link].InSession = t.links[link].sessions > 0
	if !t.network.Links[link].Origin || t.Up(link) == wasUp {
		return finished
	}
	t.changed.pesChanged = true
	return t.reconsiderLinks(func(other decision.Link) bool { return !t.Absent(other) && t.PELink(other) == link })
}

// reconsiderLinks decides again on the prefixes to which some links have routes.
func (t *Table) reconsiderLinks(matches func(decision.Link) bool) Sweep {
	return sweep(t.prefixesAt(matches), t.reconsider)
}

// AnnounceAgain reports as changed the routes that PEs take at a link, for when what is sent with them has.
func (t *Table) AnnounceAgain(link decision.Link) Sweep {
	prefixes := t.prefixesAt(func(other decision.Link) bool { return other == link })
	return sweep(prefixes, func(id rib.PrefixID) { t.announceAgain(id, link) })
}

func (t *Table) prefixesAt(matches func(decision.Link) bool) *rib.PrefixSet {
	prefixes := new(rib.PrefixSet)
	for source, state := range t.sources {
		if state != nil && matches(t.sourceInfo[source].Link) {
			prefixes.AddAll(&state.prefixes)
		}
	}
	return prefixes
}
