package kit

import (
	"context"
	"errors"
	"time"
)

// blindTTLs is for how many times to live Keep renews the ranking after the last good Put.
const blindTTLs = 3

// Patience is how long a ranking may stand after the application has ceased to keep it right. Past
// that, plain BGP is the safer guess. Keep sees to it after Put; an application that uses Hold calls Release.
func (l *Lease) Patience() time.Duration { return blindTTLs * l.terms.TTL }

// Due reports whether there is a ranking that this instance has not written for an interval. An application
// that must not renew unless its own loop is well can do without Keep, and write whenever this is true.
func (l *Lease) Due() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.due()
}

func (l *Lease) due() bool { return l.seen.Revision != 0 && time.Since(l.written) >= l.terms.Interval }

// Pace is how often to call Hold, without Keep, so that neither a renewal nor a takeover is late.
func (l *Lease) Pace() time.Duration {
	const least = 10 * time.Millisecond
	return max(l.terms.slack()/8, least)
}

// Keep renews the ranking as Hold and Put describe, and takes it over if the active
// instance has died. When ctx ends, it leaves the ranking to a standby or to expire.
func (l *Lease) Keep(ctx context.Context) {
	log := l.servers.log
	trouble := Trouble{Log: log, Message: "the ranking is not written"}
	// What Hold wants is tried again within a second. After Put, the next cycle does that.
	for looked := time.Now(); Sleep(ctx, min(l.Pace(), time.Second)); {
		if l.holding() {
			trouble.Note(ctx, l.renewHeld(ctx))
			continue
		}
		if time.Since(looked) < l.Pace() {
			continue
		}
		err := l.renewInForce(ctx)
		if err != nil && !errors.Is(err, ErrStandby) {
			log.Debug("the ranking is not renewed", "cause", err.Error()) // The cycles report what is wrong.
		}
		looked = time.Now()
	}
}

func (l *Lease) holding() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.wanted != nil
}

func (l *Lease) renewHeld(ctx context.Context) error {
	_, _ = l.servers.Choose(ctx) // This leaves a server that hangs. One that is still starting can renew too.
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.wanted == nil {
		return nil
	}
	return l.holdWanted(ctx)
}

// renewInForce writes the ranking as it stands, when cycles are slow or failing, or the active instance has died.
func (l *Lease) renewInForce(ctx context.Context) error {
	_, _ = l.servers.Choose(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.refresh(ctx); err != nil {
		return err
	}
	blind := l.Patience()
	if !l.planned.IsZero() && time.Since(l.planned) > blind {
		l.planned = time.Time{}
		l.servers.log.Warn("no longer renewing the ranking: unless a standby takes over, the network returns to hot potato",
			"no_good_cycle_for", blind)
	}
	if l.planned.IsZero() || l.seen.Revision == 0 || !l.overdue(l.terms.slack()/4) {
		return nil
	}
	if own := l.stored(); own != nil {
		return l.write(ctx, own)
	}
	current, err := l.Read(ctx)
	if err != nil {
		return err
	}
	inForce, err := newEdition(l.terms.stamp(&current.Document))
	if err != nil {
		return err
	}
	return l.write(ctx, inForce)
}
