package operations_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func TestExitsAnswersByLongestMatchAndSharesSets(t *testing.T) {
	b := backbone.With(t)
	for _, prefix := range []string{"10.0.0.0/8", "10.2.0.0/16"} {
		b.OfferFrom(prefix, "east", "west")
		b.Router("mid").Offer(testbed.PathThrough(64603, 7), prefix)
	}
	b.OfferFrom("10.1.0.0/16", "sfo", "east")
	b.Put("te", testbed.RankAll("10.2.0.0/16", "west, east"))
	b.Settle()
	var matches []ranking.Match
	for _, text := range []string{"10.9.9.9/32", "11.0.0.0/8", "10.0.0.0/14+"} {
		match, err := ranking.ParseMatch(text)
		check.NoError(t, err)
		matches = append(matches, match)
	}
	answer, err := b.Server.Exits(t.Context(), matches)
	check.NoError(t, err)
	names := func(ids []egress.ID) (list []string) {
		for _, id := range ids {
			list = append(list, b.Server.Network().EgressName(id))
		}
		return list
	}
	var got []string
	for _, p := range answer.Prefixes {
		set := answer.Sets[p.Set]
		got = append(got, fmt.Sprintf("%d %v %v %v %v %q", p.Asked, p.Prefix, names(set.Best), names(set.Others),
			set.Originated, p.Ranking))
	}
	check.Equal(t, "exits", strings.Join(got, "\n"), `0 10.0.0.0/8 [east west] [mid] false ""
2 10.1.0.0/16 [sfo] [east] true ""
2 10.2.0.0/16 [east west] [mid] false "te"`)
	check.Equal(t, "sets", len(answer.Sets), 2)
	check.Equal(t, "choices that nobody asked for", len(answer.Choices), 0)
}

func TestExitChoicesGivesEachPEsExitWithAndWithoutTheRankings(t *testing.T) {
	b := backbone.With(t)
	b.OfferFrom(testbed.Dest, "east", "west")
	b.OfferFrom(testbed.Dest2, "east", "west")
	b.Put("te", testbed.RankAll(testbed.Dest, "mid, blackhole"))
	b.Settle()
	everything, err := ranking.ParseMatch("0.0.0.0/0+")
	check.NoError(t, err)
	answer, err := b.Server.ExitChoices(t.Context(), []ranking.Match{everything})
	check.NoError(t, err)
	exitsOf := func(list int) testbed.Exits {
		network, exits := b.Server.Network(), testbed.Exits{}
		for pe, link := range answer.Choices[list] {
			if link != views.NoExit {
				exits[network.PEName(answer.PEs[pe])] = network.EgressName(answer.Links[link])
			}
		}
		return exits
	}
	check.Equal(t, "prefixes", len(answer.Prefixes), 2)
	check.Equal(t, "lists of choices", len(answer.Choices), 2)
	for _, p := range answer.Prefixes {
		present, unranked := backbone.NearestCoast(), backbone.NearestCoast()
		if p.Prefix.String() == testbed.Dest {
			present = testbed.Exits{}
		}
		check.Equal(t, "the present exits", fmt.Sprint(exitsOf(p.Choice.Present)), fmt.Sprint(present))
		check.Equal(t, "the unranked exits", fmt.Sprint(exitsOf(p.Choice.Unranked)), fmt.Sprint(unranked))
	}
}
