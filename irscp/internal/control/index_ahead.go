package control

import (
	"sync"

	"github.com/irscp/irscp/ranking"
)

// worthIndexingAhead is how many prefixes take about a millisecond to index.
const worthIndexingAhead = 10_000

// indexAhead makes the index that will follow from a large put, while the store waits for its disk.
// The next revision takes that index if it is ready and fits, and otherwise derives its own.
func (c *Control) indexAhead(r *ranking.Ranking) (forget func()) {
	if r == nil || r.PrefixCount() < worthIndexingAhead {
		return func() {}
	}
	var index *ranking.Index
	var indexing sync.WaitGroup
	indexing.Go(func() {
		last := c.lastRead()
		after, replaced := last.effective.With(r)
		if replaced.Ranking == nil || !replaced.Ranking.Equal(r) {
			index = last.index.Derive(after)
			c.ahead.Store(index)
		}
	})
	return func() {
		indexing.Wait()
		c.ahead.CompareAndSwap(index, nil)
	}
}
