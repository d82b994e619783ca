package adopt

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// maxListings bounds those that are kept. Each takes 18 bytes for a prefix.
const maxListings = 8

// listing is what one scan has found of a PE's differences. It is kept from each page
// to the next, since a scan for every page would make them all take the square of the table.
type listing struct {
	pe      netip.Addr
	layout  *layout.Layout
	summary views.Comparison
	// rest holds, in order, the prefixes behind after.
	after netip.Prefix
	rest  []wire.Prefix
	kept  time.Time
}

// listings holds those whose next page has yet to be asked for, the oldest first. It is safe for concurrent use.
type listings struct {
	mu   sync.Mutex
	open []*listing
}

// take hands over a listing that stands at after, or returns nil. So a page that is asked for again is made afresh.
func (ls *listings) take(pe netip.Addr, after netip.Prefix, now time.Time) *listing {
	ls.expire(now)
	ls.mu.Lock()
	defer ls.mu.Unlock()
	at := slices.IndexFunc(ls.open, func(l *listing) bool { return l.pe == pe && l.after == after })
	if at < 0 {
		return nil
	}
	found := ls.open[at]
	ls.open = slices.Delete(ls.open, at, at+1)
	return found
}

// keep replaces one that stands at the same place, as that of a caller who only ever reads the first page.
func (ls *listings) keep(l *listing, now time.Time) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l.kept = now
	ls.open = slices.DeleteFunc(ls.open, func(other *listing) bool { return other.pe == l.pe && other.after == l.after })
	ls.open = append(slices.Delete(ls.open, 0, max(len(ls.open)+1-maxListings, 0)), l)
}

func (ls *listings) expire(now time.Time) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.open = slices.DeleteFunc(ls.open, func(l *listing) bool { return now.Sub(l.kept) > shadowMaxAge })
}

// Differences returns a page of the prefixes for which IRSCP differs from a PE, unless ctx ends first.
// One that follows another within a minute has those that the first page's scan found, if they still differ.
func (s *Shadow) Differences(
	ctx context.Context, pe egress.PE, after netip.Prefix, limit int,
) (views.DifferencePage, error) {
	if s.learning.roster.Load().layout.ServedPE(pe.Address) == nil {
		return views.DifferencePage{}, views.ErrNotServed
	}
	if limit <= 0 {
		limit = views.DefaultPageSize
	}
	limit = min(limit, views.MaxPageSize)
	list := s.listings.take(pe.Address, after, s.learning.core.Now())
	var differences []difference
	asked := func(other *layout.Router) bool { return other.Address == pe.Address }
	c, err := s.compare(ctx, asked, func(c *comparer) (err error) {
		if len(c.listed) == 0 {
			return views.ErrNotLearning
		}
		if list == nil || list.layout != c.layout || len(c.asked) == 0 {
			list, err = c.list(ctx, after)
		}
		if err == nil && len(list.rest) > 0 {
			differences, err = c.describe(ctx, list.rest[:min(limit, len(list.rest))])
		}
		return err
	})
	if err != nil {
		return views.DifferencePage{}, err
	}
	page := views.DifferencePage{Summary: list.summary}
	page.Differences, err = s.explain(ctx, pe, differences, c.layout.Network)
	if err != nil {
		return views.DifferencePage{}, err
	}
	if len(list.rest) > limit {
		page.Next = list.rest[limit-1].Netip()
		list.pe, list.after, list.rest = pe.Address, page.Next, list.rest[limit:]
		s.listings.keep(list, s.learning.core.Now())
	}
	return page, nil
}

// list finds the differences of a comparer's one PE: those behind after, if that is valid.
func (c *comparer) list(ctx context.Context, after netip.Prefix) (*listing, error) {
	var differing []wire.Prefix
	last := wire.PrefixFrom(after)
	err := c.scan(ctx, func(prefix *wire.Prefix) {
		if !after.IsValid() || prefix.Compare(last) > 0 {
			differing = append(differing, *prefix)
		}
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(differing, wire.Prefix.Compare)
	// A scan that lets go of the lock may meet a prefix twice.
	return &listing{layout: c.layout, summary: c.summary(c.listed[0]), rest: slices.Compact(differing)}, nil
}

// explain adds IRSCP's side to each difference.
func (s *Shadow) explain(
	ctx context.Context, pe egress.PE, differences []difference, network *egress.Network,
) ([]views.ShadowDifference, error) {
	explained := make([]views.ShadowDifference, len(differences))
	for i, d := range differences {
		explanation, err := s.explainer.Explain(ctx, pe, d.prefix)
		if err != nil {
			return nil, err
		}
		explained[i] = views.ShadowDifference{
			Prefix:   d.prefix,
			Theirs:   d.theirs.view(network),
			Ours:     comparedExit(d.ours, network),
			Inferred: d.inferred,
			Reason:   d.reason(explanation, network),

			RouterReason: d.routerReason,
			Preferences:  d.preferences,
		}
	}
	return explained, nil
}
