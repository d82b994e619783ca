package query

import (
	"context"
	"encoding/binary"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// ExitChoices is Exits, with the exit that each PE of the network takes under some rankings, and would take with none.
func (q *Queries) ExitChoices(
	ctx context.Context, matches []ranking.Match, rankings *ranking.Index,
) (views.Exits, error) {
	return q.collectExits(ctx, matches, func(ctx context.Context, c *exitCollector) error {
		c.choices = &choiceLists{rankings: rankings}
		return q.core.WithLayout(ctx, func(ctx context.Context, l *layout.Layout) error {
			paths := q.igp.Map(l).Paths()
			return q.core.InspectFor(ctx, func(state *core.State) {
				c.survey = state.Table.Survey(paths)
				c.choices.begin(state, &c.Exits)
			})
		})
	})
}

// choiceLists gathers the choices of an answer about exits, each list once.
type choiceLists struct {
	rankings *ranking.Index
	answer   *views.Exits
	// pes parallels the answer's PEs, and places says where a link is in its Links.
	pes    []decision.PE
	places map[decision.Link]int32
	known  map[string]int
	key    []byte
}

// begin lists the network's PEs and links in the answer.
func (c *choiceLists) begin(state *core.State, answer *views.Exits) {
	l := state.Layout
	c.answer, c.known = answer, map[string]int{}
	for _, pe := range l.Network.PEs() {
		answer.PEs = append(answer.PEs, pe.Address)
		c.pes = append(c.pes, state.Table.PEOf(l.PE(pe.Address).Link))
	}
	c.places = map[decision.Link]int32{decision.NoLink: views.NoExit}
	for place, link := range l.Network.Links() {
		answer.Links = append(answer.Links, link.ID)
		c.places[l.Links[link.ID]] = int32(place)
	}
	for _, pe := range l.Network.PEs() {
		if link, learns := l.Links[egress.StandIn(pe.Address)]; learns {
			c.places[link] = views.NoExit
		}
	}
}

func (c *choiceLists) of(survey *table.Survey, id rib.PrefixID) *views.PrefixChoice {
	return &views.PrefixChoice{
		Present:  c.indexOf(survey.Choices(id, c.rankings)),
		Unranked: c.indexOf(survey.Choices(id, nil)),
	}
}

// indexOf adds the choices to the answer, unless it has them.
func (c *choiceLists) indexOf(choices []decision.Link) int {
	c.key = c.key[:0]
	for _, pe := range c.pes {
		c.key = binary.BigEndian.AppendUint16(c.key, uint16(choices[pe]))
	}
	if index, known := c.known[string(c.key)]; known {
		return index
	}
	list := make([]int32, len(c.pes))
	for i, pe := range c.pes {
		list[i] = c.places[choices[pe]]
	}
	index := len(c.answer.Choices)
	c.known[string(c.key)] = index
	c.answer.Choices = append(c.answer.Choices, list)
	return index
}
