package preview

import (
	"context"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/page"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

const (
	// sliceWork is about the number of choices that are worked out in one hold of the lock.
	sliceWork = 4096
	// maxListed bounds the prefixes that all the moves of one page name together.
	maxListed = 1_000_000
)

// comparison is one preview under way.
type comparison struct {
	core          Core
	sight         Sight
	before, after *side
	// learns is true if some PE chooses for itself on either side, and allLearn if all do on both.
	learns, allLearn bool
	// reload is nil unless the network file changes.
	reload     *reload
	audiences  audiences
	reflectors reflectors
	tally      *tally
	// page is nil unless all the prefixes are asked for.
	page  *page.Prefixes
	notes []string

	// state is read only under the core's lock. The rest is of the prefix in hand.
	state     *core.State
	prefix    *wire.Prefix
	sighted   bool
	sightings []learned.Sighting
	// refused is by PE: the roles from which a change of export policy takes the route.
	refused []roles
	moves   []move
	detail  []byte
}

func (p *Previewer) newComparison(before, after *side, list views.Listing) *comparison {
	c := &comparison{
		core: p.Core, before: before, after: after, allLearn: true,
		audiences: audiencesOf(before, after), tally: newTally(), refused: make([]roles, len(before.network.PEs)),
	}
	for _, pe := range slices.Concat(before.network.PEs, after.network.PEs) {
		c.learns = c.learns || pe.Learns()
		c.allLearn = c.allLearn && (pe.Learns() || pe.Absent)
	}
	if c.learns {
		c.sight = p.NewSight()
		c.reflectors = reflectors{
			topology: p.IGP.Topology(before.layout), distances: map[netip.Addr][]egress.Distance{},
		}
	}
	if list.Limit > 0 {
		c.page = page.New(list.After, min(list.Limit, max(1, maxListed/len(before.network.PEs))))
	}
	return c
}

func (c *comparison) sliceLength() int {
	length := max(1, sliceWork/len(c.before.network.PEs))
	if c.learns {
		return length
	}
	// Most prefixes share a decision then, but a table with many ties has runs of them that don't.
	return min(4*length, sliceWork/4)
}

// count runs a sweep that visits the prefixes which may move. Its only error is the context's.
func (c *comparison) count(ctx context.Context, begin core.Work) (views.Preview, error) {
	err := c.core.SweepFor(ctx, func(state *core.State) table.Sweep {
		c.state = state
		return begin(state)
	})
	if err != nil {
		return views.Preview{}, err
	}
	c.tally.flush()
	if c.page == nil {
		return c.view(), nil
	}
	prefixes, next := c.page.Page()
	c.tally.forgetExamples()
	err = c.core.SweepFor(ctx, func(*core.State) table.Sweep {
		return func() bool {
			slice := prefixes[:min(len(prefixes), c.sliceLength())]
			prefixes = prefixes[len(slice):]
			for i := range slice {
				c.find(&slice[i])
				c.tally.list(c.prefix, c.findMoves())
			}
			return len(prefixes) > 0
		}
	})
	preview := c.view()
	preview.Next = next
	return preview, err
}

// visit counts a prefix of the table.
func (c *comparison) visit(id rib.PrefixID) {
	c.load(c.state.Table.RIB().Prefix(id), id, true)
	c.countLoaded()
}

// find loads a prefix that the table may lack.
func (c *comparison) find(prefix *wire.Prefix) {
	id, known := c.state.Table.RIB().Find(prefix)
	c.load(prefix, id, known)
}

// load takes a prefix in hand, and decides on it on both sides.
func (c *comparison) load(prefix *wire.Prefix, id rib.PrefixID, known bool) {
	c.prefix, c.sighted = prefix, false
	before, after := c.before, c.after
	before.routes, after.routes = before.routes[:0], after.routes[:0]
	if known {
		before.routes = c.state.Table.AppendCandidates(before.routes, before.network, id)
	}
	if c.reload == nil {
		after.routes = append(after.routes, before.routes...)
	} else {
		if known {
			after.routes = c.state.Table.AppendCandidates(after.routes, after.network, id)
		}
		c.reload.importAgain(c)
	}
	before.decide(prefix)
	after.decide(prefix)
	if c.reload != nil {
		c.reload.exportAgain(c)
	}
}

func (c *comparison) countLoaded() {
	var moves []move
	switch {
	case c.undisturbed():
	case c.learns:
		moves = c.findMoves()
		c.tally.add(c.prefix, moves)
	default:
		moves = c.tally.addAlike(c.prefix, c.likeness(), c.findMoves)
	}
	if len(moves) > 0 && c.page != nil {
		c.page.Add(c.prefix)
	}
}

// undisturbed spares most prefixes the work of findMoves.
func (c *comparison) undisturbed() bool {
	before, after := c.before.outcome, c.after.outcome
	if c.learns && c.allLearn && before.Steered == nil && after.Steered == nil {
		return true
	}
	return c.reload == nil && slices.Equal(before.Choices, after.Choices) && slices.Equal(before.Steered, after.Steered)
}

// likeness is equal for two prefixes only if they have the same moves, where no PE chooses for itself.
func (c *comparison) likeness() likeness {
	c.detail = c.detail[:0]
	note := func(kind byte, number int) { c.detail = append(c.detail, kind, byte(number), byte(number>>8)) }
	for i, s := range [...]*side{c.before, c.after} {
		for _, route := range s.routes {
			if route.Attrs.NoExport() {
				note(byte(i), int(route.Link))
			}
		}
	}
	if c.reload != nil && len(c.reload.exports) > 0 {
		for pe, from := range c.refused {
			if from != 0 {
				note(byte(from)<<1, pe)
			}
		}
	}
	return likeness{c.before.outcome, c.after.outcome, string(c.detail)}
}

// sightingsOfAll asks the routers' reports at most once for each prefix.
func (c *comparison) sightingsOfAll() []learned.Sighting {
	if !c.sighted {
		c.sightings, c.sighted = c.sight(c.state, c.prefix), true
	}
	return c.sightings
}

// unseen is the sighting of a PE that does not report to this server.
var unseen = learned.Sighting{Chosen: decision.NoLink}

func (c *comparison) sightingOf(pe decision.PE) *learned.Sighting {
	all := c.sightingsOfAll()
	if at := slices.IndexFunc(all, func(s learned.Sighting) bool { return s.PE == pe }); at >= 0 {
		return &all[at]
	}
	return &unseen
}
