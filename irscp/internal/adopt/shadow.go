package adopt

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/page"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// shadowMaxAge is how old the report that Recent returns may be before another is made.
const shadowMaxAge = time.Minute

// Explainer says why IRSCP passes over a router's choice.
type Explainer interface {
	Explain(context.Context, egress.PE, netip.Prefix) (views.Explanation, error)
}

// Shadow compares IRSCP's choices with those of the PEs that choose for themselves.
type Shadow struct {
	learning  *Learning
	explainer Explainer
	// scanning lets one comparison run at a time. It comes before the core's lock.
	scanning sync.Mutex
	last     atomic.Pointer[views.ShadowReport]
	wanted   wait.Signal
}

// NewShadow returns one that has made no report.
func NewShadow(learning *Learning, explainer Explainer) *Shadow {
	s := &Shadow{learning: learning, explainer: explainer, wanted: wait.NewSignal()}
	s.last.Store(new(views.ShadowReport))
	return s
}

// Run makes the reports that Recent asks for, until ctx ends.
func (s *Shadow) Run(ctx context.Context) {
	for wait.All(ctx, s.wanted) {
		if s.outdated(s.last.Load()) {
			s.Report()
		}
	}
}

func (s *Shadow) outdated(report *views.ShadowReport) bool {
	return s.learning.core.Now().Sub(report.Taken) > shadowMaxAge
}

// Report reads the whole table, a slice at a time.
func (s *Shadow) Report() views.ShadowReport {
	report := views.ShadowReport{Taken: s.learning.core.Now()}
	all := func(*layout.Router) bool { return true }
	report.PEs = s.compare(all, func(c *comparer) { c.scan(func(*wire.Prefix) {}) })
	s.last.Store(&report)
	return report
}

// Recent returns the last report at once, which the caller must not change. If that is old, it has another made.
func (s *Shadow) Recent() views.ShadowReport {
	if len(s.learning.roster.Load().pes) == 0 {
		return views.ShadowReport{}
	}
	report := s.last.Load()
	if s.outdated(report) {
		s.wanted.Raise()
	}
	return *report
}

// Differences returns a page of the prefixes for which IRSCP differs from a PE.
func (s *Shadow) Differences(pe egress.PE, after netip.Prefix, limit int) (views.DifferencePage, error) {
	var result views.DifferencePage
	if s.learning.roster.Load().layout.ServedPE(pe.Address) == nil {
		return result, views.ErrNotServed
	}
	var differences []difference
	var network *egress.Network
	asked := func(other *layout.Router) bool { return other.Address == pe.Address }
	summaries := s.compare(asked, func(c *comparer) {
		differing := page.New(after, limit)
		c.scan(differing.Add)
		var prefixes []wire.Prefix
		prefixes, result.Next = differing.Page()
		differences, network = c.describe(prefixes), c.layout.Network
	})
	if len(summaries) == 0 {
		return views.DifferencePage{}, views.ErrNotLearning
	}
	result.Summary = summaries[0]
	result.Differences = make([]views.ShadowDifference, len(differences))
	for i, d := range differences {
		explanation, err := s.explainer.Explain(context.Background(), pe, d.prefix)
		if err != nil {
			return result, err
		}
		result.Differences[i] = views.ShadowDifference{
			Prefix:   d.prefix,
			Theirs:   d.theirs.view(network),
			Ours:     comparedExit(d.ours, network),
			Inferred: d.inferred,
			Reason:   d.reason(explanation, network),

			RouterReason: d.routerReason,
			Preferences:  d.preferences,
		}
	}
	return result, nil
}

// compare runs work on a comparer for the PEs that are asked about, and returns what it has counted.
func (s *Shadow) compare(asked func(*layout.Router) bool, work func(*comparer)) []views.Comparison {
	s.scanning.Lock()
	defer s.scanning.Unlock()
	for {
		c := newComparer(s.learning, asked)
		if len(c.asked) > 0 {
			work(c)
		}
		// A reload does not wait for a comparison, which then starts again.
		if s.learning.roster.Load().layout != c.layout {
			continue
		}
		summaries := []views.Comparison{}
		for _, pe := range c.listed {
			pe.Preferences = c.overruledAt(pe)
			summaries = append(summaries, pe.summary(c.layout.Network))
		}
		return summaries
	}
}
