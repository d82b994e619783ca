package api

import (
	"sync"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/ranking"
)

// keepVerdict is how long a grant remembers a verdict, and so keeps a version of a ranking in memory.
const keepVerdict = 15 * time.Minute

// grant is the prefixes that a credential may rank. It is safe for concurrent use.
type grant struct {
	*ranking.MatchSet

	mu sync.Mutex
	// verdicts has the latest for each name, so that a patch need not check the whole ranking again.
	verdicts map[string]verdict
}

// verdict holds a version that lies inside a grant, or else a match of it that does not.
type verdict struct {
	inside  *ranking.Ranking
	outside *ranking.Match
	forget  *time.Timer
}

func newGrant(allowed []configs.Match) *grant {
	matches := mapped(allowed, func(match configs.Match) ranking.Match { return ranking.Match(match) })
	return &grant{MatchSet: ranking.NewMatchSet(matches), verdicts: map[string]verdict{}}
}

// firstOutside returns a match of a stored version that the grant does not cover, or nil.
// Its cost follows what has changed since the last call for that name.
func (g *grant) firstOutside(stored *ranking.Ranking) *ranking.Match {
	last := g.recall(stored.Name)
	if last.outside != nil && stored.OrdersOf(*last.outside) != nil {
		return last.outside
	}
	for _, match := range stored.Changed(last.inside) {
		if !g.Covers(match) { // the last version lacked it, so this one has it
			g.remember(stored.Name, verdict{outside: &match})
			return &match
		}
	}
	g.remember(stored.Name, verdict{inside: stored})
	return nil
}

func (g *grant) recall(name string) verdict {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.verdicts[name]
}

func (g *grant) remember(name string, v verdict) {
	g.mu.Lock()
	defer g.mu.Unlock()
	v.forget = g.verdicts[name].forget
	if v.forget == nil {
		v.forget = time.AfterFunc(keepVerdict, func() { g.forget(name) })
	}
	v.forget.Reset(keepVerdict)
	g.verdicts[name] = v
}

func (g *grant) forget(name string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.verdicts, name)
}

func matchesIn(rules []ranking.Rule) (matches []ranking.Match) {
	for _, rule := range rules {
		matches = append(matches, rule.Prefixes...)
	}
	return matches
}
