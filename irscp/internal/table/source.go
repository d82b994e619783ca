package table

import (
	"errors"
	"math"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Freshness is how far a source's routes can be trusted.
type Freshness uint8

// A source's life goes through these in order, and may skip any. The mesh protocol carries their values.
const (
	// Arriving is a session that has not yet sent End-of-RIB.
	Arriving Freshness = iota
	Complete
	// Stale is a lost session whose routes graceful restart keeps.
	Stale
)

// SourceInfo describes a source of routes: one family of one session with a router, at any server.
type SourceInfo struct {
	Link      decision.Link
	Family    wire.Family
	Freshness Freshness
	Caveats   decision.Caveats
	// Precedence chooses among equally fresh copies of one egress's route. The
	// lowest wins, and it must be the same on every server.
	Precedence uint16
	// Second marks a CE's second session, and Direct a session with this server.
	Second, Direct bool
	// Relayed marks a source whose own changes are reported, for the other servers.
	Relayed bool
	// kept marks a source that outlives the server which brought it.
	kept bool
}

type sourceState struct {
	// prefixes holds those that the source has a route to.
	prefixes rib.PrefixSet
	changed  rib.PrefixSet
}

// linkSources counts the sources of one link's routes.
type linkSources struct {
	// sessions counts the open sources, stale ones included.
	sessions int
	// By family, copies counts the sources that may have routes, and complete those past End-of-RIB.
	copies, complete [len(wire.AllFamilies)]int
	witnesses        [len(wire.AllFamilies)]witnesses
	// resorting counts the sweeps under way that follow a change of precedence.
	resorting int
	// meds covers every route that the link has had.
	meds decision.MEDs
}

// ErrTooManySources reports that every source number is in use.
var ErrTooManySources = errors.New("the network's sessions and families number more than 65,535")

// Open adds a source. The first on a PE's own egress makes the PE's links usable.
func (t *Table) Open(info SourceInfo) (rib.Source, Sweep, error) {
	source := rib.Source(len(t.sources))
	if last := len(t.freeSources) - 1; last >= 0 {
		source, t.freeSources = t.freeSources[last], t.freeSources[:last]
	} else if source == math.MaxUint16 {
		return 0, finished, ErrTooManySources
	} else {
		t.sourceInfo, t.sources = append(t.sourceInfo, SourceInfo{}), append(t.sources, nil)
	}
	t.sourceInfo[source], t.sources[source] = info, new(sourceState)
	t.links[info.Link].copies[info.Family]++
	t.countComplete(source, +1)
	up := t.because(BySessionUp, info.Link, t.countSession(info.Link, +1))
	heard := t.followHearing(&info, func(w *witnesses) { w.count(info.Caveats, +1) })
	return source, Chain(up, t.afterSources(info), heard), nil
}

// Close removes sources and, through the sweep, their routes.
func (t *Table) Close(sources ...rib.Source) Sweep {
	var sweeps, unheard []Sweep
	for _, source := range sources {
		info := &t.sourceInfo[source]
		info.Relayed = false
		t.countComplete(source, -1)
		sweeps = append(sweeps, t.because(BySessionDown, info.Link, t.countSession(info.Link, -1)))
		unheard = append(unheard, t.followHearing(info, func(w *witnesses) { w.count(info.Caveats, -1) }))
	}
	for _, source := range sources {
		purge := sweep(t.Prefixes(source), func(id rib.PrefixID) { t.setRoute(id, source, 0, 0) })
		sweeps = append(sweeps, t.because(BySessionDown, t.sourceInfo[source].Link, purge), Deferred(func() Sweep {
			info := t.sourceInfo[source]
			t.links[info.Link].copies[info.Family]--
			t.sources[source], t.freeSources = nil, append(t.freeSources, source)
			return t.afterSources(info)
		}))
	}
	return Chain(append(sweeps, unheard...)...)
}

// SetFreshness moves a source on in its life. A stale copy gives way to fresh ones.
func (t *Table) SetFreshness(source rib.Source, freshness Freshness) Sweep {
	info := &t.sourceInfo[source]
	link, resorts := info.Link, (info.Freshness == Stale) != (freshness == Stale)
	t.countComplete(source, -1)
	info.Freshness = freshness
	t.countComplete(source, +1)
	if !resorts || t.links[link].copies[info.Family] == 1 {
		return finished
	}
	t.links[link].resorting++
	return Chain(t.because(ByRestart, link, sweep(new(t.Prefixes(source).Clone()), func(id rib.PrefixID) {
		if t.copiesDiffer(id, link) {
			t.routeChanged(id, link)
		}
	})), func() bool {
		t.links[link].resorting--
		return false
	})
}

// LinkOf returns the egress whose routes a source has.
func (t *Table) LinkOf(source rib.Source) decision.Link { return t.sourceInfo[source].Link }

// Prefixes returns those that a source has a route to. The caller must not change the set.
func (t *Table) Prefixes(source rib.Source) *rib.PrefixSet { return &t.sources[source].prefixes }

// HeardElsewhere reports whether another server has, or keeps as stale, its own session with a source's router.
func (t *Table) HeardElsewhere(source rib.Source) bool {
	own := &t.sourceInfo[source]
	for other, state := range t.sources {
		info := &t.sourceInfo[other]
		sameSession := info.Link == own.Link && info.Family == own.Family && info.Second == own.Second
		if state != nil && !info.Direct && sameSession {
			return true
		}
	}
	return false
}

// Relay hands over each relayed source's changed prefixes. The visitor must empty the set.
func (t *Table) Relay(visit func(source rib.Source, changed *rib.PrefixSet)) {
	for _, source := range t.relayed {
		if state := t.sources[source]; state != nil {
			visit(source, &state.changed)
		}
	}
	t.relayed = t.relayed[:0]
}

func (t *Table) countComplete(source rib.Source, delta int) {
	info := &t.sourceInfo[source]
	if info.Freshness == Complete {
		t.links[info.Link].complete[info.Family] += delta
	}
	if t.network.Links[info.Link].Origin {
		t.originChanges++
	}
}

// SetPrecedence changes a source's precedence, but not its order among the others, and whether it is relayed.
func (t *Table) SetPrecedence(source rib.Source, precedence uint16, relayed bool) {
	t.sourceInfo[source].Precedence, t.sourceInfo[source].Relayed = precedence, relayed
}
