package adopt

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// routesTo returns the PE's routes to a prefix, as the router has them. It needs the learner's lock or the core's.
func (l *learner) routesTo(prefix *wire.Prefix, combiner *learned.Combiner) []learned.Route {
	return combiner.Routes(l.table, l.table.Paths(prefix), l.filing.families[prefix.Family].Means)
}

// place tells the CE of a path that does not say where it came from.
func (l *learner) place(path *learned.Path, attrs wire.Attrs) {
	l.directory.Place(l.link, path, attrs)
	if path.Egress == learned.Stranger || path.Egress == learned.Masked {
		l.strays[path.Egress] = stray{nextHop: attrs.NextHop().Unmap(), firstAS: attrs.Path().First()}
	}
}

// checkPaths bounds what one session or BMP connection has brought. Past the bound it must end, since
// leaving paths out could hide the very route that makes an override wrong.
func (l *learner) checkPaths(paths int) error {
	if l.pe == nil {
		return nil
	}
	if limit := l.pe.router.PE.MaxPaths; limit != 0 && paths > int(limit) {
		return fmt.Errorf("more than max_paths, %d", limit)
	}
	return nil
}

// takeByNextHop stores a batch of a stream that does not say where its routes came from.
func (l *learner) takeByNextHop(stream learned.Stream, batch *wire.Batch) {
	l.core.Inspect(func(*core.State) {
		l.table.Warm(batch.Changes)
		for _, change := range batch.Changes {
			path := learned.Path{Stream: stream}
			if change.OriginatorID.IsValid() {
				path.Marks = learned.Reflected
			}
			if change.Attrs != nil && stream == learned.Session {
				change.Attrs = l.marking.take(change.Attrs, l.layout().Config.ASN, &path)
				change.Attrs = l.session.refusal.take(change.Attrs, l.layout().Config)
			}
			if change.Attrs != nil {
				l.place(&path, change.Attrs)
			}
			l.setAll(change, path)
			if stream == learned.Session {
				l.watchForHiding(change)
			}
			if l.bmp != nil && stream == learned.Session && path.Egress == learned.Stranger {
				l.bmp.resolve(change)
			}
		}
	})
}

// setAll needs the core's lock.
func (l *learner) setAll(change wire.Change, path learned.Path) {
	for i := range change.Prefixes {
		prefix := &change.Prefixes[i]
		if change.PathIDs != nil {
			path.ID = change.PathIDs[i]
		}
		l.update(prefix, &l.filing, func() { l.table.Set(prefix, path, change.Attrs) })
	}
}

// update changes a prefix's paths, and queues what that changes for the Adj-RIBs-In, which have its routes as an
// earlier filing says. It needs the core's lock.
func (l *learner) update(prefix *wire.Prefix, earlier *filing, change func()) {
	before := l.before.file(l.table, earlier, prefix, l.table.Paths(prefix))
	change()
	var after []filedRoute
	if id, known := l.table.Find(prefix); known {
		after = l.fileAfresh(id)
	}
	queueChanges(prefix, before, after)
}

// updateAt is update for a prefix of the table, and a change that adds no path. It spares a scan the lookups.
func (l *learner) updateAt(id rib.PrefixID, earlier *filing, change func()) {
	prefix := *l.table.Prefix(id)
	before := l.before.file(l.table, earlier, &prefix, l.table.PathsAt(id))
	change()
	var after []filedRoute
	if l.table.PathsAt(id) != nil {
		after = l.fileAfresh(id)
	}
	queueChanges(&prefix, before, after)
}

func (l *learner) fileAfresh(id rib.PrefixID) []filedRoute {
	filed := l.after.file(l.table, &l.filing, l.table.Prefix(id), l.table.PathsAt(id))
	l.noteWaits(id, l.after.combiner.Remember())
	return filed
}

func queueChanges(prefix *wire.Prefix, before, after []filedRoute) {
	for _, route := range after {
		at := indexOf(before, route.under)
		if at < 0 {
			route.under.routes[prefix.Family]++
		}
		if at < 0 || !slices.Equal(before[at].attrs, route.attrs) {
			route.under.queue(prefix, route.attrs)
		}
	}
	for _, route := range before {
		if indexOf(after, route.under) < 0 {
			route.under.routes[prefix.Family]--
			route.under.queue(prefix, nil)
		}
	}
}

// revision is a change to paths all over the table. The zero value is none.
type revision struct {
	// concerns picks the prefixes, by any one of their paths.
	concerns func(learned.Path, wire.Family) bool
	// revise is then given each of their paths. It may change one, or drop it.
	revise func(*learned.Path, wire.Family) (keep bool)
	// among, unless nil, holds all the prefixes that may be concerned, and so spares a scan of the table.
	among *rib.PrefixSet
}

// within limits a revision to some prefixes.
func (r revision) within(prefixes *rib.PrefixSet) revision {
	r.among = prefixes
	return r
}

// withdrawing drops paths that the router has lost.
func withdrawing(lost func(learned.Path, wire.Family) bool) revision {
	return revision{concerns: lost, revise: func(path *learned.Path, family wire.Family) bool {
		return !lost(*path, family)
	}}
}

// forgetting drops paths of BMP's that the router may still have, so that their twins stand by themselves.
func forgetting(unheard func(learned.Path, wire.Family) bool) revision {
	return revision{concerns: unheard, revise: func(path *learned.Path, family wire.Family) bool {
		if !path.Stream.ByPeer() {
			path.History = 0
		}
		return !unheard(*path, family)
	}}
}

// refile puts the present filing in force, and makes a revision in the same pass, so that no route has a gap.
func (l *learner) refile(r revision) {
	earlier, present := l.filing, l.presentFiling()
	if present != earlier {
		l.core.Inspect(func(*core.State) { l.filing = present })
	}
	l.raiseCaveats()
	prefixes := l.table.Prefixes()
	if present.agrees(&earlier, wire.IPv4) && present.agrees(&earlier, wire.IPv6) {
		if r.concerns == nil {
			return
		}
		prefixes = cmp.Or(r.among, prefixes)
	}
	// To close an Adj-RIB-In is quicker than to withdraw each of its routes.
	for _, router := range l.routers {
		if !router.heard() {
			router.close(l.whyDown(router.key.Link))
		}
	}
	l.scanAmong(prefixes, func(id rib.PrefixID) {
		family := l.table.Prefix(id).Family
		concerns := func(path learned.Path) bool { return r.concerns(path, family) }
		switch {
		case r.concerns != nil && slices.ContainsFunc(l.table.PathsAt(id), concerns):
			l.updateAt(id, &earlier, func() {
				l.table.Revise(id, func(path *learned.Path) bool { return r.revise(path, family) })
			})
		case !present.agrees(&earlier, family):
			l.updateAt(id, &earlier, func() {})
		}
	})
}

// scan visits the learner's prefixes a slice at a time, and passes on what each slice has queued.
func (l *learner) scan(visit func(rib.PrefixID)) { l.scanAmong(l.table.Prefixes(), visit) }

// scanAmong is scan for those of a set.
func (l *learner) scanAmong(prefixes *rib.PrefixSet, visit func(rib.PrefixID)) {
	next := table.InSlicesAmong(prefixes, l.table.Prefixes(), learnerSlice, visit)
	for more := true; more && !l.core.Stopping(); {
		l.core.Inspect(func(*core.State) { more = next() })
		l.flush()
	}
}

// flush passes on what is queued. A route that moves to or from the stand-in is for a moment in both places, and not
// in neither, which could let an override out.
func (l *learner) flush() {
	standIn := l.recipients.standIn
	if standIn != nil && !standIn.queued.withdraws {
		standIn.flush()
	}
	for _, r := range l.routers { // the stand-in is the last
		r.flush()
	}
}
