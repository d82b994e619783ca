package adopt

import (
	"context"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// comparer sets IRSCP's choices beside the routers', for one layout. Once that is replaced, it finds nothing more.
type comparer struct {
	core      Core
	layout    *layout.Layout
	directory *learned.Directory
	sight     sight
	// state is read only under the core's lock.
	state *core.State
	// pes holds all the PEs that report routes. listed holds those that were asked about, and asked those in both.
	pes, listed, asked []*comparedPE
	links              []comparedLink

	// These describe the prefix in hand.
	prefix        *wire.Prefix
	id            rib.PrefixID
	known, ranked bool
	// places has, by link, one more than the index of its rival. finalists is empty until it is needed.
	rivals, finalists []placedRival
	places            []uint16

	// These describe the PE in hand. If it is known which PEs it hears, heard says so by their numbers.
	field      []learned.Rival
	knowsHeard bool
	heard      []bool
}

// comparedLink is what a comparison needs of an egress.
type comparedLink struct {
	// pe is the number of its PE, position that PE's place in the network, and learned true if that keeps its CEs.
	pe       decision.PE
	position int
	learned  bool
	// order rises with the ID of the egress. It is 0 for a stand-in.
	order int
	// localPref is the preference that the file states, or 0.
	localPref uint32
	// compared is set on the own egress of a PE that is asked about.
	compared *comparedPE
}

func newComparer(ctx context.Context, g *Learning, asked func(*layout.Router) bool) (*comparer, error) {
	c := &comparer{core: g.core, sight: sight{learning: g}}
	var ro *roster
	err := g.core.InspectFor(ctx, func(state *core.State) {
		c.state, c.layout, ro = state, state.Layout, g.roster.Load()
		c.links, c.heard = make([]comparedLink, len(c.layout.IDs)), make([]bool, len(state.Table.PEAddresses()))
		for link := range c.links {
			c.links[link].pe = state.Table.PEOf(decision.Link(link))
		}
		for place, r := range ro.pes {
			c.addPE(r, place, asked)
		}
	})
	if err != nil {
		return nil, err
	}
	c.directory, c.places = ro.directory(), make([]uint16, len(c.links))
	for link := range c.links {
		c.links[link].learned = c.layout.Egresses[link].Mode.Learns()
	}
	for _, router := range c.layout.Routers {
		link := &c.links[router.Link]
		link.position, _ = c.layout.Network.PEIndex(router.PE.Address)
		index, _ := c.layout.Network.LinkIndex(router.Egress())
		link.order = index + 1
		if !router.IsPE() && (router.CE.StatesLocalPref || !router.Learned()) {
			link.localPref = router.CE.LocalPref
		}
	}
	return c, nil
}

func (c *comparer) addPE(r *reported, place int, asked func(*layout.Router) bool) {
	router := c.layout.Router(r.key)
	pe := &comparedPE{
		Comparison: views.Comparison{PE: router.Name, Mode: views.Mode(router.Mode()), Basis: c.basisOf(r)},
		pairs:      map[exitPair]int{},
		overruled:  map[overruled]int{},
		learner:    r.learner,
		key:        r.key,
		place:      place,
		number:     c.state.Table.PEOf(r.key.Link),
		overlay:    router.Mode() == configs.Overlay,
	}
	reports := pe.Basis != views.BasisNone
	if reports {
		c.pes = append(c.pes, pe)
	}
	if asked(router) {
		c.listed = append(c.listed, pe)
		if reports {
			c.asked, c.links[r.key.Link].compared = append(c.asked, pe), pe
		}
	}
}

func (c *comparer) basisOf(pe *reported) views.Basis {
	switch {
	case !pe.adjRIBIn.Counts(c.state).Up:
		return views.BasisNone
	case pe.learner.status.locRIB != 0:
		return views.BasisLocRIB
	case pe.learner.status.bestOnly != 0:
		return views.BasisBestRoutes
	case pe.learner.marking.seen:
		return views.BasisMarkedPaths
	}
	return views.BasisInferred
}

// sliceLength keeps a slice's work the same, however many PEs there are.
func (c *comparer) sliceLength() int { return max(learnerSlice/len(c.pes), 1) }

// scan counts every prefix that IRSCP or a router has, and reports those that differ.
func (c *comparer) scan(ctx context.Context, differs func(*wire.Prefix)) error {
	if len(c.asked) == 0 {
		return nil
	}
	count := func(prefix *wire.Prefix) {
		c.load(prefix)
		for _, pe := range c.asked {
			var f finding
			f, pe.routed = c.judge(pe)
			if !pe.routed {
				continue
			}
			pe.count(&f)
			if !f.same {
				differs(prefix)
			}
		}
		c.countOverruled()
	}
	return c.core.SweepFor(ctx, func(state *core.State) table.Sweep {
		ours := state.Table.RIB()
		sweeps := []table.Sweep{c.inWarmSlices(ours, count)}
		// A prefix that only routers have is counted with the first PE that reports it.
		for i, pe := range c.pes {
			theirs := pe.learner.table
			sweeps = append(sweeps, table.InSlices(theirs.Prefixes(), c.sliceLength(), func(id rib.PrefixID) {
				prefix := theirs.Prefix(id)
				reports := func(earlier *comparedPE) bool { return len(earlier.learner.table.Paths(prefix)) > 0 }
				if _, counted := ours.Find(prefix); !counted && !slices.ContainsFunc(c.pes[:i], reports) {
					count(prefix)
				}
			}))
		}
		return table.Chain(sweeps...)
	})
}

// inWarmSlices visits a table's prefixes. Many PEs' tables outgrow the processor's cache, so it fetches ahead in each.
func (c *comparer) inWarmSlices(ours *rib.Table, visit func(*wire.Prefix)) table.Sweep {
	var slice []wire.Prefix
	gather := table.InSlices(ours.Prefixes(), c.sliceLength(), func(id rib.PrefixID) {
		slice = append(slice, *ours.Prefix(id))
	})
	return func() bool {
		slice = slice[:0]
		more := gather()
		for _, pe := range c.pes {
			pe.learner.table.WarmPaths(slice)
		}
		for i := range slice {
			visit(&slice[i])
		}
		return more
	}
}

// describe judges some prefixes again, for the one PE that is asked about.
func (c *comparer) describe(ctx context.Context, prefixes []wire.Prefix) (differences []difference, err error) {
	for slice := range slices.Chunk(prefixes, c.sliceLength()) {
		err := c.core.InspectFor(ctx, func(*core.State) {
			for i := range slice {
				c.load(&slice[i])
				if f, routed := c.judge(c.asked[0]); routed && !f.same {
					d := difference{prefix: slice[i].Netip(), finding: f}
					c.explainRouter(c.asked[0], &d)
					differences = append(differences, d)
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return differences, nil
}

func (c *comparer) outdated() bool { return c.layout != c.state.Layout }

// judge compares a PE's choices for the prefix in hand, and reports whether either side has a route.
func (c *comparer) judge(pe *comparedPE) (f finding, routed bool) {
	if c.outdated() {
		return f, false
	}
	ours := decision.NoLink
	if c.known {
		ours = c.state.Table.ChosenLink(c.id, pe.number)
	}
	f.ours, f.ourLink, f.theirLink = c.layout.EgressOf(ours), ours, decision.NoLink
	c.noteHeard(pe.seen)
	f.inferred = !c.observe(pe)
	if f.inferred {
		// An override beats all else that the router has.
		if c.holdsOurs(pe) && c.state.Table.Steered(c.id, pe.number) {
			f.same = true
			return f, true
		}
		c.infer(pe)
	}
	if len(c.field) == 0 {
		return f, ours != decision.NoLink
	}
	first := &c.field[0]
	for i := range c.field {
		theirs := &c.field[i]
		if ours != decision.NoLink && (c.mayBe(theirs, ours) || c.asGoodAs(pe, theirs, ours)) {
			f.same = true
			return f, true
		}
		if c.orderOf(theirs) < c.orderOf(first) {
			first = theirs
		}
	}
	f.theirs, f.theirLink = c.exitOf(first.Exit), first.Exit.Egress
	return f, true
}

// orderOf puts first the routes whose CE can't be told, and then the others by their egress.
func (c *comparer) orderOf(r *learned.Rival) int {
	if r.Exit.Egress == decision.NoLink {
		return 0
	}
	return c.links[r.Exit.Egress].order
}

// holdsOurs reports whether an overlay PE has been sent a route to the prefix in hand.
func (c *comparer) holdsOurs(pe *comparedPE) bool {
	return pe.overlay && c.known && c.state.Holds(pe.key, c.id)
}

// mayBe reports whether a router's route leaves at a link, or at that link's PE for a CE of the same AS.
func (c *comparer) mayBe(theirs *learned.Rival, link decision.Link) bool {
	if theirs.Exit.Egress == link {
		return true
	}
	at := c.indexOf(link)
	return at >= 0 && theirs.Exit.PE == c.rivals[at].pe &&
		c.rivals[at].Attrs.Path().First() == theirs.Attrs.Path().First()
}

// asGoodAs reports whether a router's route has the next hop of IRSCP's or, where no ranking cares, ties with it.
func (c *comparer) asGoodAs(pe *comparedPE, chosen *learned.Rival, link decision.Link) bool {
	a, b := c.indexOf(chosen.Exit.Egress), c.indexOf(link)
	if a < 0 || b < 0 {
		return false
	}
	if c.rivals[a].pe == c.rivals[b].pe {
		nextHop := c.rivals[a].Attrs.NextHop()
		if nextHop == c.rivals[b].Attrs.NextHop() && !c.directory.IsPE(nextHop) {
			return true
		}
	}
	if c.ranked {
		return false
	}
	theirs, ours := c.weighed(pe, c.rivals[a]), c.weighed(pe, c.rivals[b])
	step, _ := c.parts(pe, &theirs, &ours)
	return step == learned.ByTie || step == learned.ByReflector
}

func (c *comparer) exitOf(exit learned.Exit) routerExit {
	if id := c.layout.EgressOf(exit.Egress); id.IsStandIn() {
		return routerExit{unidentified: true, pe: id.PE}
	}
	return routerExit{
		egress:       c.layout.EgressOf(exit.Egress),
		unidentified: exit.Egress == decision.NoLink,
		pe:           c.layout.EgressOf(exit.PE).PE,
	}
}

// observe fills the field with the routes that a PE says it has chosen, and reports whether that settles it.
func (c *comparer) observe(pe *comparedPE) bool {
	l, family := pe.learner, c.prefix.Family
	c.field = c.field[:0]
	if at := c.indexOf(pe.seen.Chosen); at >= 0 {
		c.field = append(c.field, c.rivals[at].Rival)
		return true
	}
	stream := l.choices(family)
	for _, path := range pe.paths {
		if path.Stream == stream {
			theirs := learned.Rival{Exit: learned.ExitAt(path.Egress), Attrs: l.table.Attrs(path.Attrs)}
			if int(path.Egress) >= len(c.links) {
				theirs.Exit = c.directory.Exit(theirs.Attrs)
			}
			c.field = append(c.field, theirs)
		}
	}
	// A reflector tells its client of every choice. Another router says nothing of one that it has by iBGP.
	reflects := l.table.Count(learned.Lane{Egress: learned.Elsewhere, Stream: stream, Family: family}) > 0
	return len(c.field) > 0 || stream == learned.LocRIB || reflects && !c.holdsOurs(pe)
}
