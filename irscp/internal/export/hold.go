package export

import (
	"time"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// When several tables arrive at once, most of a prefix's first choices are replaced within moments. So the changes
// that new routes make are held back, from routers and other servers alike, just as if those routes had come later.
// A prefix is released to all at once: when its time is up, when anything else happens to it, or when any neighbour
// is about to be sent it anyway. So no router stays on a route that has gone, or points at an exit that has not been
// told.

// MaxHold bounds how long a change is held back, but for the wait of the next Flush for the lock.
const MaxHold = 500 * time.Millisecond

// Prefixes are released by the period in which they were first held back.
const (
	holdPeriods = 8
	holdPeriod  = MaxHold / holdPeriods
)

type hold struct {
	// all holds the prefixes that are held back from anyone, and byPeriod the same, oldest first.
	all      rib.PrefixSet
	byPeriod [holdPeriods]rib.PrefixSet
	// began is when the last period did.
	began time.Time
	// asked is true from HoldBack to the next Flush.
	asked bool
	// due gathers the prefixes that are about to be released. It is empty whenever the lock is free.
	due rib.PrefixSet
}

// HoldBack lets the changes of the next Flush wait. No timer ends the wait, so the caller must know that a further
// Flush will follow soon: one without HoldBack releases everything. Until its own Flush, the caller may change only
// routes, and must Hasten all but the new ones.
func (x *Exporter) HoldBack(now time.Time) {
	h := &x.hold
	h.asked = x.started
	for h.all.Len() > 0 && now.Sub(h.began) >= holdPeriod {
		x.release(&h.byPeriod[0], false)
		emptied := h.byPeriod[0]
		copy(h.byPeriod[:], h.byPeriod[1:])
		h.byPeriod[holdPeriods-1], h.began = emptied, h.began.Add(holdPeriod)
	}
	if h.all.Len() == 0 {
		h.began = now
	}
}

// Hasten exempts some prefixes from HoldBack: the next Flush releases them, ahead of any backlog.
func (x *Exporter) Hasten(prefixes []wire.Prefix) {
	for i := range prefixes {
		if id, known := x.table.RIB().Find(&prefixes[i]); known && x.hold.asked {
			x.hold.due.Add(id)
		}
	}
}

// keep empties a set of changed prefixes into what is held back from some neighbours.
func (h *hold) keep(changed *rib.PrefixSet, from *followers) {
	for word := range changed.Words(0) {
		changed.RemoveWord(word)
		from.held.AddWord(word)
		word.Bits &^= h.all.Bits(word.Index)
		h.all.AddWord(word)
		h.byPeriod[holdPeriods-1].AddWord(word)
	}
}

func (x *Exporter) releaseAll() { x.release(&x.hold.all, false) }

// releaseAmong releases the prefixes that some neighbour is about to be sent.
func (x *Exporter) releaseAmong(words []bitset.Word) {
	h := &x.hold
	if h.all.Len() == 0 {
		return
	}
	for _, word := range words {
		word.Bits &= h.all.Bits(word.Index)
		h.due.AddWord(word)
	}
	x.release(&h.due, false)
}

// release puts some prefixes in the backlogs of all from whom they were held back, and empties the set.
func (x *Exporter) release(prefixes *rib.PrefixSet, urgent bool) {
	if prefixes.Len() == 0 {
		return
	}
	for _, t := range x.pes {
		x.releaseTo(&t.followers, prefixes, urgent)
		x.releaseTo(&t.backupPaths, prefixes, urgent)
	}
	for _, t := range x.relays {
		x.releaseTo(&t.followers, prefixes, urgent)
	}
	h := &x.hold
	for word := range prefixes.Words(0) {
		prefixes.RemoveWord(word)
		h.all.RemoveWord(word)
		for i := range h.byPeriod {
			h.byPeriod[i].RemoveWord(word)
		}
	}
}

func (x *Exporter) releaseTo(f *followers, prefixes *rib.PrefixSet, urgent bool) {
	if f.held.Len() == 0 {
		return
	}
	x.changed = x.changed[:0]
	for word := range prefixes.Words(0) {
		word.Bits &= f.held.Bits(word.Index)
		if word.Bits != 0 {
			f.held.RemoveWord(word)
			x.changed = append(x.changed, word)
		}
	}
	for _, m := range f.members {
		m.owe(x.changed, urgent)
	}
}
