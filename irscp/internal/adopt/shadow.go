package adopt

import (
	"context"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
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
	last      atomic.Pointer[views.ShadowReport]
	wanted    wait.Signal
	listings  listings
}

// NewShadow returns one that has made no report.
func NewShadow(learning *Learning, explainer Explainer) *Shadow {
	s := &Shadow{learning: learning, explainer: explainer, wanted: wait.NewSignal()}
	s.last.Store(new(views.ShadowReport))
	return s
}

// Run makes the reports that Recent asks for, and drops the listings that nobody follows, until ctx ends.
func (s *Shadow) Run(ctx context.Context) {
	ctx = precedence.With(ctx, precedence.Survey)
	for ticks := time.Tick(shadowMaxAge); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			s.listings.expire(s.learning.core.Now())
		case <-s.wanted:
			if s.outdated(s.last.Load()) {
				_, _ = s.Report(ctx) // only the end of ctx fails it
			}
		}
	}
}

func (s *Shadow) outdated(report *views.ShadowReport) bool {
	return s.learning.core.Now().Sub(report.Taken) > shadowMaxAge
}

// Report reads the whole table, a slice at a time, until ctx ends.
func (s *Shadow) Report(ctx context.Context) (views.ShadowReport, error) {
	report := views.ShadowReport{Taken: s.learning.core.Now(), PEs: []views.Comparison{}}
	c, err := s.compare(ctx, func(*layout.Router) bool { return true }, func(c *comparer) error {
		return c.scan(ctx, func(*wire.Prefix) {})
	})
	if err != nil {
		return views.ShadowReport{}, err
	}
	for _, pe := range c.listed {
		report.PEs = append(report.PEs, c.summary(pe))
	}
	s.last.Store(&report)
	return report, nil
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

// compare runs work on a comparer for the PEs that are asked about, and returns that.
func (s *Shadow) compare(
	ctx context.Context, asked func(*layout.Router) bool, work func(*comparer) error,
) (*comparer, error) {
	for {
		c, err := newComparer(ctx, s.learning, asked)
		if err != nil {
			return nil, err
		}
		if err := work(c); err != nil {
			return nil, err
		}
		// A reload does not wait for a comparison, which then starts again.
		if s.learning.roster.Load().layout == c.layout {
			return c, nil
		}
	}
}
