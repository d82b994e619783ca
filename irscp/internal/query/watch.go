package query

import (
	"context"
	"slices"
	"time"

	"github.com/gaissmai/bart"

	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

const (
	// A watch lets go of the lock once it has copied this many bytes of attributes.
	watchSliceBytes = 128 << 10
	// A watch looks for changes after each watchPause, so the route path wakes nobody.
	watchPause     = 50 * time.Millisecond
	watchHeartbeat = 10 * time.Second
)

// WatchRoutes gives tell the routes of every prefix, some at a time, until tell fails or ctx ends.
// It holds no lock while tell runs.
func (q *Queries) WatchRoutes(ctx context.Context, asked views.RouteWatch, tell views.RouteReader) error {
	w := routeWatcher{core: q.core, all: len(asked.Prefixes) == 0}
	for _, match := range asked.Prefixes {
		if match.More {
			w.within.Insert(match.Prefix)
		} else {
			w.exact.Insert(match.Prefix)
		}
	}
	// A watch lasts for as long as its reader likes, so it has a bound of its own and takes no turn.
	ctx, done, err := q.core.Begin(ctx, precedence.Survey)
	if err != nil {
		return context.Cause(ctx)
	}
	defer done()
	q.core.InspectAs(precedence.Question, func(state *core.State) {
		if state.Table.Watches() < views.MaxWatches {
			w.watch = state.Table.Watch()
		}
	})
	if w.watch == nil {
		return views.ErrTooManyWatches
	}
	defer q.core.InspectAs(precedence.Question, func(*core.State) { w.watch.Close() })

	var syncDue time.Time
	var told views.Mark
	for ctx.Err() == nil {
		if q.core.Stopping() {
			return views.ErrStopping
		}
		prefixes, passed, err := w.take(ctx)
		if err != nil {
			break
		}
		if len(prefixes) > 0 || w.mark != told {
			syncDue = time.Time{}
		}
		synced := passed && q.core.Now().After(syncDue)
		if len(prefixes) > 0 || synced {
			if err := tell(prefixes, synced, w.mark); err != nil || synced && !asked.Follow {
				return err
			}
		}
		if synced {
			syncDue, told = q.core.Now().Add(watchHeartbeat), w.mark
		}
		if passed {
			resume := giveway.Pause(ctx)
			wait.Sleep(ctx, watchPause)
			resume()
		}
	}
	return context.Cause(ctx)
}

// routeWatcher copies routes under the lock, and describes them outside it.
type routeWatcher struct {
	core          Core
	watch         *table.Watch
	all           bool
	exact, within bart.Lite

	// mark is the table's last when the pass began, so the pass covers all the routes up to it.
	mark    views.Mark
	midPass bool

	copied []copiedOffer
	attrs  []byte
}

type copiedOffer struct {
	table.Offer
	// prefix is an index into the slice's prefixes, and end is where its attributes end among the copied bytes.
	prefix, end int
}

func (w *routeWatcher) wants(prefix *wire.Prefix) bool {
	return w.all || w.within.LookupPrefix(prefix.Netip()) || w.exact.Get(prefix.Netip())
}

// take returns one slice of the changed prefixes, and reports whether that ends a pass over them.
func (w *routeWatcher) take(ctx context.Context) (prefixes []views.RouteUpdate, passed bool, err error) {
	w.copied, w.attrs = w.copied[:0], w.attrs[:0]
	var l *layout.Layout
	err = w.core.InspectFor(ctx, func(state *core.State) {
		l = state.Layout
		routes := state.Table
		if !w.midPass {
			w.mark = views.Mark(routes.LastMark())
		}
		wanted := func(id rib.PrefixID) bool { return w.wants(routes.RIB().Prefix(id)) }
		passed = w.watch.Take(wanted, func(id rib.PrefixID) bool {
			for offer := range routes.Offers(id) {
				w.attrs = append(w.attrs, routes.Attrs(offer.Attrs)...)
				w.copied = append(w.copied, copiedOffer{Offer: offer, prefix: len(prefixes), end: len(w.attrs)})
			}
			prefixes = append(prefixes, views.RouteUpdate{Prefix: routes.RIB().Prefix(id).Netip()})
			return len(w.attrs) < watchSliceBytes
		})
	})
	w.midPass = !passed
	start := 0
	for _, c := range w.copied {
		update := &prefixes[c.prefix]
		update.Routes = append(update.Routes, describeOffer(l, c.Offer, w.attrs[start:c.end]))
		start = c.end
	}
	for _, update := range prefixes {
		slices.SortFunc(update.Routes, func(a, b views.Offer) int { return a.Egress.Compare(b.Egress) })
	}
	return prefixes, passed, err
}
