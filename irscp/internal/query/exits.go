package query

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	maxExitAnswers = 2_000_000
	// lookupsPerSlice bounds how long Exits holds the lock.
	lookupsPerSlice = 512
)

// Exits answers each match with the longest routed prefix that covers it or, if
// it has the More flag, with all the routed prefixes inside it.
func (q *Queries) Exits(ctx context.Context, matches []ranking.Match) (views.Exits, error) {
	return q.collectExits(ctx, matches, func(ctx context.Context, c *exitCollector) error {
		return q.core.InspectFor(ctx, func(state *core.State) { c.survey = state.Table.Survey(nil) })
	})
}

// collectExits answers the matches, once prepare has given the collector its survey.
func (q *Queries) collectExits(
	ctx context.Context, matches []ranking.Match, prepare func(context.Context, *exitCollector) error,
) (views.Exits, error) {
	covers := slices.ContainsFunc(matches, func(match ranking.Match) bool { return match.More })
	ctx, done, err := q.begin(ctx, covers || len(matches) > lookupsPerSlice)
	if err != nil {
		return views.Exits{}, err
	}
	defer done()
	c := newExitCollector()
	if err := prepare(ctx, c); err != nil {
		return views.Exits{}, err
	}
	if err := q.core.SweepFor(ctx, c.answer(matches)); err != nil {
		return views.Exits{}, err
	}
	if len(c.Prefixes) > maxExitAnswers {
		return views.Exits{}, views.ErrTooManyPrefixes
	}
	slices.SortFunc(c.Prefixes, func(a, b views.PrefixExits) int {
		return cmp.Or(a.Asked-b.Asked, a.Prefix.Compare(b.Prefix))
	})
	return c.Exits, nil
}

// exitCollector gives the prefixes that have the same exits one set.
type exitCollector struct {
	views.Exits
	survey *table.Survey
	loaded decision.Exits
	sets   map[string]int
	key    []byte
	// choices is nil unless they are asked for.
	choices *choiceLists
}

func newExitCollector() *exitCollector {
	empty := views.Exits{Sets: []views.ExitSet{}, Prefixes: []views.PrefixExits{}}
	return &exitCollector{Exits: empty, sets: map[string]int{}}
}

// answer returns the work that collects the answers to some matches, in no order.
func (c *exitCollector) answer(matches []ranking.Match) core.Work {
	// covering holds, for each prefix with the More flag, the matches that ask for it.
	var covering bart.Table[[]int]
	for asked, match := range matches {
		if match.More {
			others, _ := covering.Get(match.Prefix)
			covering.Insert(match.Prefix, append(others, asked))
		}
	}
	return func(state *core.State) table.Sweep {
		asked := 0
		findLongest := func() bool {
			for end := min(asked+lookupsPerSlice, len(matches)); asked < end; asked++ {
				if matches[asked].More {
					continue
				}
				if id, found := state.LongestMatch(matches[asked].Prefix, c.load); found {
					c.add(state, asked, id)
				}
			}
			return asked < len(matches)
		}
		if covering.Size() == 0 {
			return findLongest
		}
		addCovered := func(id rib.PrefixID) { c.addCovered(state, &covering, id) }
		return table.Chain(findLongest, table.InSlices(state.Table.RIB().Prefixes(), lookupsPerSlice, addCovered))
	}
}

// load reads a prefix's exits, and reports whether it has any.
func (c *exitCollector) load(id rib.PrefixID) bool {
	c.survey.Exits(id, &c.loaded)
	return len(c.loaded.Best) > 0
}

func (c *exitCollector) addCovered(state *core.State, covering *bart.Table[[]int], id rib.PrefixID) {
	for _, askers := range covering.Supernets(state.Table.RIB().Prefix(id).Netip()) {
		if routed := c.load(id); !routed {
			return
		}
		for _, asked := range askers {
			if len(c.Prefixes) > maxExitAnswers {
				return
			}
			c.add(state, asked, id)
		}
	}
}

// add records the prefix that was loaded last, unless no ranking can move it. Applications then leave it alone.
func (c *exitCollector) add(state *core.State, asked int, id rib.PrefixID) {
	if c.loaded.Unknown {
		return
	}
	c.key = c.key[:0]
	for _, links := range [][]decision.Link{c.loaded.Best, {decision.NoLink}, c.loaded.Others} {
		for _, link := range links {
			c.key = binary.BigEndian.AppendUint16(c.key, uint16(link))
		}
	}
	set, known := c.sets[string(c.key)]
	if !known {
		set = len(c.Sets)
		c.sets[string(c.key)] = set
		c.Sets = append(c.Sets, views.ExitSet{
			Best:       egressesOf(state.Layout, c.loaded.Best),
			Others:     egressesOf(state.Layout, c.loaded.Others),
			Originated: c.loaded.Originated,
		})
	}
	answer := views.PrefixExits{
		Asked: asked, Prefix: state.Table.RIB().Prefix(id).Netip(), Set: set, Ranking: state.Table.Rule(id).Ranking,
	}
	if c.choices != nil {
		answer.Choice = c.choices.of(c.survey, id)
	}
	c.Prefixes = append(c.Prefixes, answer)
}

func egressesOf(l *layout.Layout, links []decision.Link) []egress.ID {
	ids := make([]egress.ID, len(links))
	for i, link := range links {
		ids[i] = l.EgressOf(link)
	}
	return ids
}
