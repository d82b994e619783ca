package adopt

import (
	"math"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// marking is what a PE's sessions have shown of FRR's mark on the path that it has chosen.
type marking struct {
	// seen is true once a path has had the mark, and multipath once that has counted several next hops.
	seen, multipath bool
	scratch         []byte
}

// take moves the mark from a route's attributes to its path. Left there, it would go out with an override,
// which would then change whenever the router's choice does.
func (m *marking) take(attrs wire.Attrs, localAS uint32, path *learned.Path) wire.Attrs {
	attrs, nextHops := attrs.CutPathCount(m.scratch, localAS)
	if nextHops > 0 {
		path.Width = uint8(min(nextHops, math.MaxUint8))
		m.seen, m.multipath, m.scratch = true, m.multipath || nextHops > 1, attrs
	}
	return attrs
}

// noteForSight takes a run of reports with one subject, for what only a sight needs of them.
func (c *bmpConnection) noteForSight(reports []bmp.Report) {
	l, first := c.learner, &reports[0]
	isServer := func(server configs.Server) bool {
		return first.Address == server.Address || first.Address == server.Address6
	}
	switch config := l.layout().Config; {
	case !first.Address.IsValid(), first.Address.IsUnspecified(), first.RIB == bmp.LocRIB, first.RIB == bmp.OtherRIB:
	case first.ASN == config.ASN:
		if !slices.ContainsFunc(config.Servers, isServer) {
			c.noteIBGP(reports)
		}
	case first.Kind == bmp.ReportPeerUp:
		l.core.Inspect(func(*core.State) { l.routerIDs[first.Address] = first.RouterID })
	case first.Kind == bmp.ReportPeerDown:
		l.core.Inspect(func(*core.State) { delete(l.routerIDs, first.Address) })
	}
}

func (l *learner) forgetSightOfBMP() {
	l.core.Inspect(func(*core.State) {
		l.ibgp = ibgpView{}
		clear(l.routerIDs)
	})
}

// sight gathers what the PEs report of their own decisions, in memory that it reuses.
type sight struct {
	learning *Learning
	// The rest parallels the roster's PEs.
	sightings []learned.Sighting
	paths     [][]learned.Path
	combiners []learned.Combiner
}

// NewSight returns a function, for one goroutine, that tells what each PE reports of a prefix.
// It needs the core's lock, and its result is valid until its next call.
func (g *Learning) NewSight() func(*core.State, *wire.Prefix) []learned.Sighting {
	return (&sight{learning: g}).of
}

func (s *sight) of(state *core.State, prefix *wire.Prefix) []learned.Sighting {
	pes := s.learning.roster.Load().pes
	if len(s.sightings) != len(pes) {
		s.sightings, s.combiners = make([]learned.Sighting, len(pes)), make([]learned.Combiner, len(pes))
		s.paths = make([][]learned.Path, len(pes))
	}
	id, known := state.Table.RIB().Find(prefix)
	for i, pe := range pes {
		l, seen := pe.learner, &s.sightings[i]
		*seen = learned.Sighting{
			PE: state.Table.PEOf(l.link), Routes: seen.Routes[:0], Chosen: decision.NoLink, Heard: seen.Heard[:0],
			Unreported: seen.Unreported[:0],
			Overridden: known && state.Holds(pe.key, id), Marks: l.marking.seen, Multipath: l.marking.multipath,
		}
		s.paths[i] = l.table.Paths(prefix)
		for _, route := range s.combiners[i].Routes(l.table, s.paths[i], l.filing.families[prefix.Family].Means) {
			seen.Routes = append(seen.Routes, learned.SightedRoute{
				Link: l.tableLink(state, route.Egress), Peer: route.Peer, RouterID: l.routerIDs[route.Peer],
				Attrs: route.Attrs,
			})
		}
		l.ibgp.see(state, prefix, seen)
		l.seeChoice(state, prefix.Family, s.paths[i], seen)
	}
	return s.sightings
}

// seeChoice notes the route that a PE says it has chosen, unless that is an override.
func (l *learner) seeChoice(state *core.State, family wire.Family, paths []learned.Path, seen *learned.Sighting) {
	stream := l.choices(family)
	if seen.Overridden {
		stream = learned.NoStream
	}
	chosen := func(path learned.Path) bool { return path.Width > 0 || path.Stream == stream }
	at := slices.IndexFunc(paths, chosen)
	if at < 0 {
		return
	}
	path, attrs := paths[at], l.table.Attrs(paths[at].Attrs)
	// Two marks are a change half reported, or one of them is a neighbour's own.
	rivalled := func(other learned.Path) bool { return path.Width > 0 && other.Width > 0 }
	switch {
	case path.Egress == learned.Override || slices.ContainsFunc(paths[at+1:], rivalled):
	case path.Egress != learned.Elsewhere:
		seen.Chosen, seen.Width = linkAmong(seen.Routes, l.tableLink(state, path.Egress), attrs), int(path.Width)
	default:
		if pe := peOfExit(state, l.learning.roster.Load().directory().Exit(attrs)); pe != decision.NoLink {
			seen.Heard, seen.HearsAll, seen.Unreported = append(seen.Heard[:0], state.Table.PEOf(pe)), false, nil
		}
	}
}

// linkAmong corrects the link that a next hop suggests, since a route server passes on the next hops of others.
func linkAmong(routes []learned.SightedRoute, suggested decision.Link, attrs wire.Attrs) decision.Link {
	found := suggested
	for _, route := range routes {
		if !slices.Equal(route.Attrs.Path(), attrs.Path()) {
			continue
		}
		if route.Link == suggested {
			return suggested
		}
		if route.Attrs.NextHop() == attrs.NextHop() {
			found = route.Link
		}
	}
	return found
}

// choices returns the stream that has only the router's choices, if any has.
func (l *learner) choices(family wire.Family) learned.Stream {
	switch {
	case l.status.locRIB.Has(family):
		return learned.LocRIB
	case l.status.bestOnly.Has(family):
		return learned.Session
	}
	return learned.NoStream
}

// tableLink returns the PE's stand-in in the place of an egress that can't be told.
func (l *learner) tableLink(state *core.State, link decision.Link) decision.Link {
	if link == learned.Stranger || link == learned.Masked {
		return state.Layout.Links[egress.StandIn(state.Layout.EgressOf(l.link).PE)]
	}
	return link
}

// peOfExit returns the own egress of an exit's PE, or NoLink.
func peOfExit(state *core.State, exit learned.Exit) decision.Link {
	if exit.Egress == decision.NoLink {
		return exit.PE
	}
	return state.Table.PELink(exit.Egress)
}
