package table

import (
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// SetCaveats says what is lacking in a source's routes.
func (t *Table) SetCaveats(source rib.Source, caveats decision.Caveats) Sweep {
	info := &t.sourceInfo[source]
	if info.Caveats == caveats {
		return finished
	}
	heard := t.followHearing(info, func(w *witnesses) {
		w.count(info.Caveats, -1)
		w.count(caveats, +1)
	})
	info.Caveats = caveats
	return Chain(t.followCaveats(info.Link, info.Family), heard)
}

// followCaveats gives a link the caveats of its sources. Any of them may have the copy that is used, so a doubt
// about one holds for all. But a PE's alternatives are in sight if any server sees them, since that one relays them.
func (t *Table) followCaveats(link decision.Link, family wire.Family) Sweep {
	var ofAny decision.Caveats
	ofAll := decision.AllCaveats
	for source, state := range t.sources {
		if info := &t.sourceInfo[source]; state != nil && info.Link == link && info.Family == family {
			ofAny, ofAll = ofAny|info.Caveats, ofAll&info.Caveats
		}
	}
	caveats := ofAny&decision.InDoubt | ofAny&ofAll&decision.HidesAlternatives
	l := &t.network.Links[link]
	if l.Caveats[family] == caveats {
		return finished
	}
	l.Caveats[family] = caveats
	switch {
	case !t.network.AnyOverlay:
		return finished
	case l.Origin:
		t.outcomes.version++
		return t.because(ByPolicy, link, t.reconsiderOverrides(family))
	}
	return t.because(ByPolicy, link, t.reconsiderLinks(func(other decision.Link) bool { return other == link }))
}

// afterSources is followCaveats for a source that has come or gone, and spares most links the search.
func (t *Table) afterSources(info SourceInfo) Sweep {
	if info.Caveats == 0 && t.network.Links[info.Link].Caveats[info.Family] == 0 && !t.network.Links[info.Link].Origin {
		return finished
	}
	return t.followCaveats(info.Link, info.Family)
}

// ChoosesForItself reports whether a PE runs plain BGP, and can be sent no override in any family.
func (t *Table) ChoosesForItself(pe decision.PE) bool {
	n := &t.network
	return n.PEs[pe].Learns() && !n.TakesOverrides(pe, wire.IPv4) && !n.TakesOverrides(pe, wire.IPv6)
}
