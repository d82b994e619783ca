package table

import (
	"errors"
	"math"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// NoLimit lets a source have any number of routes.
const NoLimit = math.MaxInt

// ErrTooManyPrefixes reports an announcement that would pass a source's limit.
var ErrTooManyPrefixes = errors.New("too many prefixes")

// Apply announces or withdraws routes of the source's family. It leaves out
// those that would give the source more than limit.
func (t *Table) Apply(source rib.Source, change wire.Change, limit int) error {
	return t.apply(ByRoute, source, change, limit)
}

// Rejudge is Apply for what a new policy makes of routes that the source sent earlier.
func (t *Table) Rejudge(source rib.Source, change wire.Change, limit int) error {
	return t.apply(ByPolicy, source, change, limit)
}

func (t *Table) apply(kind CauseKind, source rib.Source, change wire.Change, limit int) (err error) {
	t.cause = Cause{kind, t.sourceInfo[source].Link}
	var attrs rib.AttrsID
	var preference decision.Preference
	if change.Attrs != nil && len(change.Prefixes) > 0 {
		attrs, preference = t.intern(source, change.Attrs, len(change.Prefixes))
	}
	held := t.Prefixes(source)
	for i := range change.Prefixes {
		prefix := &change.Prefixes[i]
		id, known := t.guessed(prefix)
		mayAdd := attrs != 0 && held.Len() < limit
		if !known && mayAdd {
			id, known = t.rib.Insert(prefix), true
			t.states.Reach(uint32(id))
		} else if !known {
			id, known = t.rib.Find(prefix)
		}
		switch {
		case mayAdd || attrs != 0 && known && held.Has(id):
			t.setRoute(id, source, attrs, preference)
		case attrs != 0:
			t.attrs.Release(attrs)
			err = ErrTooManyPrefixes
		case known:
			t.withdrawStale(id, source)
			t.setRoute(id, source, 0, 0)
		}
	}
	return err
}

// intern takes references to the attributes of some routes that a source is about to get.
func (t *Table) intern(source rib.Source, attrs wire.Attrs, routes int) (rib.AttrsID, decision.Preference) {
	t.links[t.sourceInfo[source].Link].meds.Note(attrs)
	return t.attrs.Intern(attrs, routes), decision.PreferenceOf(attrs)
}

// Rewrite replaces each of a source's routes with what rewrite makes of it, which is nil to withdraw it.
func (t *Table) Rewrite(source rib.Source, rewrite func(wire.Attrs) wire.Attrs) Sweep {
	return t.because(ByRestart, t.sourceInfo[source].Link, sweep(t.Prefixes(source), func(id rib.PrefixID) {
		attrs := rewrite(t.attrs.Get(t.rib.Lookup(id, source)))
		if attrs != nil {
			interned, preference := t.intern(source, attrs, 1)
			t.setRoute(id, source, interned, preference)
		} else {
			t.setRoute(id, source, 0, 0)
		}
	}))
}

// setRoute replaces a source's route with attrs, which may be 0, and takes over one reference to them.
func (t *Table) setRoute(id rib.PrefixID, source rib.Source, attrs rib.AttrsID, preference decision.Preference) {
	info := &t.sourceInfo[source]
	link := &t.links[info.Link]
	// With several sources, the egress's route is the copy that takes precedence.
	shared := link.copies[info.Family] > 1 || link.resorting > 0
	var before rib.AttrsID
	if shared {
		before = t.routeAt(id, info.Link)
	}
	gated := t.gate != nil && t.screen(id, info.Link, attrs)
	var old rib.AttrsID
	if t.Prefixes(source).Has(id) {
		old = t.rib.Set(id, source, attrs)
	} else if attrs != 0 {
		t.rib.Add(id, source, attrs)
	}
	if old != attrs {
		t.noteRoute(id, source, attrs)
		var matters bool
		always := t.alwaysHeeds(info.Link)
		if gated {
			matters = true // the shortcuts know nothing of routes that wait
		} else if shared {
			// Until a change of precedence has reached this prefix, the PEs may hold any copy.
			after, resorting := t.routeAt(id, info.Link), link.resorting > 0
			matters = after != before && (always || resorting || t.bearsOn(id, before) || t.bearsOn(id, after)) ||
				resorting && old != 0 && old != after
		} else if always || attrs != 0 && t.state(id).heeds(preference) || t.bearsOn(id, old) {
			matters = !t.shortcut(id, info.Link, old, attrs, preference)
		}
		if matters {
			t.routeChanged(id, info.Link)
		} else if t.backupPaths != nil && (!shared || t.routeAt(id, info.Link) != before) {
			t.backupPathRouteChanged(id, info.Link)
		}
	}
	if old != 0 {
		t.attrs.Release(old)
	}
}

// noteRoute keeps the books after a source's route has changed.
func (t *Table) noteRoute(id rib.PrefixID, source rib.Source, attrs rib.AttrsID) {
	info, state := &t.sourceInfo[source], t.sources[source]
	if attrs != 0 {
		state.prefixes.Add(id)
		if t.retired.Len() > 0 {
			t.retired.Remove(id)
		}
	} else {
		state.prefixes.Remove(id)
		if len(t.rib.Routes(id)) == 0 {
			t.retired.Add(id)
		}
	}
	t.watches.note(id)
	if info.Relayed {
		if state.changed.Len() == 0 {
			t.relayed = append(t.relayed, source)
		}
		state.changed.Add(id)
	}
	if t.network.Links[info.Link].Origin {
		t.originChanges++
	}
}

// routeChanged decides again after an egress's route has changed.
func (t *Table) routeChanged(id rib.PrefixID, link decision.Link) {
	t.reconsider(id)
	t.announceAgain(id, link)
}

// announceAgain tells the PEs that stay on a link of its route's new attributes.
func (t *Table) announceAgain(id rib.PrefixID, link decision.Link) {
	if t.backupPaths != nil {
		t.backupPathRouteChanged(id, link)
	}
	state := t.state(id)
	held := t.outcomes.get(state.held)
	switch held.common {
	case link:
		state.common = t.routeAt(id, link)
		t.changed.all.Add(id)
	case mixedLinks:
		t.changed.whereTaken(id, t.served, held.Choices, link)
	}
}
