package quarantine

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/ranking"
)

const (
	// retryRefusedAfter is how long a rule that the server has refused is left out.
	retryRefusedAfter = 5 * time.Minute
	// maxAttempts bounds the puts of one write. It is enough to halve the most changes down to one.
	maxAttempts = 24
)

// writer brings the ranking nearer to what is wanted with each write. It renews the lease
// itself, with no Keep, so that the holds expire once no server's routes are followed.
type writer struct {
	name  string
	lease *kit.Lease
	log   *slog.Logger

	// installed is the ranking at the revision, which is 0 if there is none.
	installed holds
	revision  ranking.Revision
	// written is set once this process has written it, and planned is when it last came to do so.
	written bool
	planned time.Time
	// refused holds, by their keys, the rules that the PEs' modes or a changed network rule out.
	refused map[string]refusal
}

type refusal struct {
	at     time.Time
	detail string
}

// inspect reads the ranking, unless it is as this writer left it.
func (w *writer) inspect(ctx context.Context, rankings []client.Summary) error {
	maps.DeleteFunc(w.refused, func(_ string, r refusal) bool { return time.Since(r.at) > retryRefusedAfter })
	at := slices.IndexFunc(rankings, func(s client.Summary) bool { return s.Name == w.name })
	switch {
	case at < 0:
		w.installed, w.revision = nil, 0
		return nil
	case rankings[at].Revision == w.revision:
		return nil
	}
	stored, err := w.lease.Read(ctx)
	if err != nil {
		return err
	}
	if w.written {
		w.log.Warn("the ranking is not as it was left: is another quarantine running?",
			"ranking", w.name, "author", rankings[at].Author)
	}
	w.installed, w.revision = holds{}, stored.Revision
	for _, written := range stored.Rules {
		r := ruleOf(written)
		for _, match := range written.Prefixes {
			w.installed[match.Prefix] = r
		}
	}
	return nil
}

// write makes as many of the changes as max_moves lets one put make, and reports whether that was all.
func (w *writer) write(ctx context.Context, wanted holds) (whole bool, err error) {
	w.planned = time.Now()
	step := len(w.installed) + len(wanted)
	for range maxAttempts {
		next, changes, left := w.toward(wanted, step)
		if changes == 0 && !w.lease.Due() {
			return true, nil
		}
		rules, document := w.document(next)
		err = w.put(ctx, next, document)
		problem, _ := errors.AsType[*client.Problem](err)
		switch {
		case errors.Is(err, client.ReasonTooManyMoves) && changes > 1:
			step = changes / 2
		case errors.Is(err, client.ReasonInvalid) && problem.Rule >= 1 && problem.Rule <= len(rules):
			w.refused[rules[problem.Rule-1].key] = refusal{time.Now(), problem.Error()}
		default:
			return err == nil && left == 0, err
		}
	}
	return false, nil
}

// renewUnasked keeps the holds, within the lease's patience, while the servers refuse the questions before a write.
func (w *writer) renewUnasked(ctx context.Context) {
	if len(w.installed) == 0 || !w.lease.Due() || time.Since(w.planned) > w.lease.Patience() {
		return
	}
	_, document := w.document(w.installed)
	_ = w.put(ctx, w.installed, document) // The caller reports the first refusal.
}

// toward returns the installed holds after at most so many changes, and how many it made and left. Releases come first.
func (w *writer) toward(wanted holds, step int) (next holds, changes, left int) {
	allowed := func(r *rule) bool { return r != nil && w.refused[r.key].at.IsZero() }
	next = holds{}
	change := func(prefix netip.Prefix, to *rule, must bool) {
		if changes >= step && !must {
			left++
		} else if changes++; to == nil {
			delete(next, prefix)
		} else {
			next[prefix] = to
		}
	}
	for prefix, r := range w.installed {
		if next[prefix] = r; !allowed(wanted[prefix]) || !allowed(r) {
			change(prefix, nil, !allowed(r))
		}
	}
	for prefix, r := range wanted {
		if allowed(r) && (next[prefix] == nil || next[prefix].key != r.key) {
			change(prefix, r, false)
		}
	}
	return next, changes, left
}

// document is the same for the same holds, so that a server knows a renewal for one.
func (w *writer) document(held holds) ([]*rule, *ranking.Document) {
	var rules []*rule
	document, places := &ranking.Document{}, map[string]int{}
	for _, prefix := range slices.SortedFunc(maps.Keys(held), netip.Prefix.Compare) {
		r := held[prefix]
		at, listed := places[r.key]
		if !listed {
			at, places[r.key] = len(rules), len(rules)
			rules, document.Rules = append(rules, r), append(document.Rules, r.DocumentRule)
		}
		document.Rules[at].Prefixes = append(document.Rules[at].Prefixes, ranking.Match{Prefix: prefix})
	}
	return rules, document
}

func (w *writer) put(ctx context.Context, next holds, document *ranking.Document) (err error) {
	var stored client.Summary
	if len(next) == 0 {
		err = w.lease.Release(ctx)
	} else {
		stored, err = w.lease.Put(ctx, document)
	}
	if err != nil {
		return err
	}
	w.installed, w.revision, w.written = next, stored.Revision, true
	return nil
}
