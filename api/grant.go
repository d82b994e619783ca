package api

import (
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/ranking"
)

// grant is the prefixes that a credential may rank.
type grant struct{ *ranking.MatchSet }

func newGrant(allowed []configs.Match) *grant {
	matches := make([]ranking.Match, len(allowed))
	for i, match := range allowed {
		matches[i] = ranking.Match(match)
	}
	return &grant{ranking.NewMatchSet(matches)}
}

func (g *grant) firstOutside(r *ranking.Ranking) (ranking.Match, bool) {
	if r == nil {
		return ranking.Match{}, false
	}
	for _, rule := range r.Rules() {
		for _, m := range rule.Prefixes {
			if !g.Covers(m) {
				return m, true
			}
		}
	}
	return ranking.Match{}, false
}
