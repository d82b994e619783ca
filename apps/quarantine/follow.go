package quarantine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
)

const (
	// actPause is the least time between two looks at the suspects.
	actPause = 100 * time.Millisecond
	// recheckAfter is how soon, at the latest, a change to the IGP, the allow-list or another ranking is followed.
	recheckAfter = 2 * time.Second
	saveAfter    = 5 * time.Minute
	callTimeout  = 30 * time.Second
	// retryAfter is the pause after a failure to bring the ranking up to date.
	retryAfter = time.Second

	reasonSuspended = "not in force: all rankings are suspended"
)

// session is the following of one server.
type session struct {
	*warden
	server *client.Client
	// whole is true from the end of the first pass, and midPass while a later one is being read.
	whole, midPass bool
	// news says that routes have changed since the suspects were judged.
	news bool
	// settled holds the verdicts to hold that the ranking was last brought in line with.
	settled string
	// mark is that of the last pass, and judged the one that the server's gate was last told of.
	mark, judged client.Mark
	gateShut     bool
	// It may act from actFrom on, and must by recheckAt.
	actFrom, recheckAt, saveAt, progressAt time.Time
	read                                   int
}

// follow acts on one server's routes until that fails or ctx ends.
func (w *warden) follow(ctx context.Context, watch kit.Watch) error {
	w.history.restart()
	s := session{warden: w, server: watch.Server, progressAt: time.Now().Add(recheckAfter)}
	ticker := time.NewTicker(actPause)
	defer ticker.Stop()
	defer s.openGate(ctx)
	for {
		select {
		case update, open := <-watch.Updates:
			if !open {
				return nil
			}
			s.take(update)
			if !update.Synced {
				continue
			}
		case <-ticker.C:
		}
		if err := s.step(ctx); err != nil {
			return err
		}
	}
}

func (s *session) take(update client.RouteUpdate) {
	now := time.Now()
	if s.midPass = !update.Synced; s.midPass {
		s.history.update(update.Prefix, update.Routes, now)
		s.news, s.read = true, s.read+1
		return
	}
	s.news, s.mark = s.news || update.Mark != s.mark, update.Mark
	if s.whole {
		return
	}
	s.whole, s.news, s.recheckAt = true, true, now
	if s.history.learnUntil.IsZero() {
		s.history.learnUntil = now.Add(s.Learn)
	}
	s.journal.recovered()
	s.log.Info("the table is read", "prefixes", s.read)
	if s.history.learning(now) {
		s.log.Info("learning: every origin is trusted for now", "until", s.history.learnUntil)
	}
}

// step does what is due, and returns an error only to give the server up.
func (s *session) step(ctx context.Context) error {
	began := time.Now()
	due := !began.Before(s.recheckAt) || !s.DryRun && s.writer.lease.Due()
	if began.Before(s.actFrom) || !due && (!s.news || s.midPass) {
		return nil
	}
	calls, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var err error
	if s.whole {
		err = s.act(calls, began, due)
	} else {
		err = s.keep(calls, began)
	}
	if !s.DryRun && (errors.Is(err, client.ReasonRateLimited) || errors.Is(err, client.ReasonUnavailable)) {
		s.writer.renewUnasked(calls)
	}
	// Under a flood of suspects, half the time is left for reading.
	s.actFrom = time.Now().Add(max(actPause, time.Since(began)))
	// A write fails with the errors of all the servers. If one of those is that the store is away, the routes still serve.
	silent := errors.Is(err, client.ErrUnreachable) && !errors.Is(err, client.ReasonUnavailable)
	if err == nil || silent || errors.Is(err, kit.ErrNoTTL) || ctx.Err() != nil {
		return err
	}
	s.journal.trouble("the ranking is not up to date", err)
	s.actFrom, s.recheckAt = time.Now().Add(retryAfter), began
	return nil
}

// keep renews the ranking as it stands, since a table that is half read can't be judged.
func (s *session) keep(ctx context.Context, now time.Time) error {
	if now.After(s.progressAt) {
		s.log.Info("reading the table", "prefixes", s.read)
		s.progressAt = now.Add(5 * recheckAfter)
	}
	if s.recheckAt = now.Add(recheckAfter); s.DryRun {
		return nil
	}
	rankings, err := s.writer.lease.Inspect(ctx)
	if err == nil {
		err = s.writer.inspect(ctx, rankings.Rankings)
	}
	if err == nil {
		_, err = s.writer.write(ctx, maps.Clone(s.writer.installed))
	}
	return err
}

func (s *session) act(ctx context.Context, now time.Time, due bool) error {
	if due {
		s.recheckAt = now.Add(recheckAfter)
		if changed, err := s.allowed.refresh(); err != nil {
			s.journal.trouble("the last good allow-list stays in force", err)
		} else if changed {
			s.log.Info("read the allow-list", "entries", len(s.allowed.list.entries))
		}
	}
	if now.After(s.saveAt) {
		s.history.forget(now, s.Forget)
		defer s.save(now)
	}
	verdicts, flood := s.judge(now)
	s.news = false
	s.journal.flooded(flood, s.MaxHeld)
	held := describeHeld(verdicts)
	if held == s.settled && !due {
		s.tendGate(ctx, due)
		return nil
	}
	whole, err := s.enforce(ctx, verdicts)
	if err != nil {
		return err
	}
	if !whole {
		s.recheckAt = now
		return nil
	}
	s.settled = held
	s.tendGate(ctx, due)
	s.journal.record(s.history, verdicts, s.Hold)
	return nil
}

func describeHeld(verdicts []verdict) string {
	var text []byte
	for _, v := range verdicts {
		if v.action != Pass {
			text = fmt.Appendln(text, v.prefix, v.action, v.tiers, v.heard)
		}
	}
	return string(text)
}

// enforce passes the suspects that can't be held, and reports whether the ranking now holds all the others.
func (s *session) enforce(ctx context.Context, verdicts []verdict) (whole bool, err error) {
	rankings, err := s.writer.lease.Inspect(ctx)
	if err != nil {
		return false, err
	}
	wanted, err := s.planner.plan(ctx, s.server, rankings.Rankings, verdicts)
	if err != nil || s.DryRun {
		return true, err
	}
	if err := s.writer.inspect(ctx, rankings.Rankings); err != nil {
		return false, err
	}
	whole, err = s.writer.write(ctx, wanted)
	for i, v := range verdicts {
		if r := wanted[v.prefix]; r == nil {
			continue
		} else if refusal, refused := s.writer.refused[r.key]; refused {
			verdicts[i].pass("the server refuses the hold: " + refusal.detail)
		} else if rankings.Suspension != nil {
			verdicts[i].reason = reasonSuspended
		}
	}
	return whole, err
}

func (s *session) save(now time.Time) {
	s.saveAt = now.Add(saveAfter)
	if err := s.history.save(s.StateDir); err != nil {
		s.log.Warn("the state can't be saved", "cause", err.Error())
	}
}
