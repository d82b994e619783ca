package journal

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/views"
)

// Status returns false if the journal is switched off.
func (r *Recorder) Status() (views.JournalStatus, bool) {
	if r.journal == nil {
		return views.JournalStatus{}, false
	}
	status := r.journal.Status()
	return views.JournalStatus{
		Bytes:        status.Bytes,
		Since:        status.Since,
		Events:       status.Events,
		Moves:        r.moves.Load(),
		OmittedMoves: r.omittedMoves.Load(),
		Failures:     status.Failures,
		Failure:      status.Failure,
	}, true
}

// Warnings says if the journal can't be saved.
func (r *Recorder) Warnings() []string {
	if status, _ := r.Status(); status.Failure != nil {
		return []string{"the journal can't be saved: " + status.Failure.Error()}
	}
	return nil
}

// Events returns one page of the journal, which holds all that has happened until the call.
func (r *Recorder) Events(ctx context.Context, selector views.EventSelector) (views.EventPage, error) {
	if r.journal == nil {
		return views.EventPage{}, views.ErrNoJournal
	}
	r.transcribe(ctx, false)
	page, err := r.journal.Read(ctx, selector)
	return page.View(), err
}

// AwaitEvents is Events for a follower: it returns once the journal has passed selector.After,
// even if no event passes the filters, or else when patience runs out.
func (r *Recorder) AwaitEvents(
	ctx context.Context, selector views.EventSelector, patience time.Duration,
) (views.EventPage, error) {
	if r.journal == nil {
		return views.EventPage{}, views.ErrNoJournal
	}
	if latest, grown := r.journal.Latest(); latest == selector.After {
		waiting, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		resume := giveway.Pause(ctx)
		wait.All(waiting, grown)
		resume()
	}
	page, err := r.journal.Read(ctx, selector)
	return page.View(), err
}

// ExplainAt says which exit the server had chosen for a PE at some time, and what moved it before and after.
func (r *Recorder) ExplainAt(
	ctx context.Context, pe egress.PE, prefix netip.Prefix, at time.Time,
) (views.PastExplanation, error) {
	if r.journal == nil {
		return views.PastExplanation{}, views.ErrNoJournal
	}
	if !prefix.IsValid() {
		return views.PastExplanation{}, fmt.Errorf("%v is not a prefix", prefix)
	}
	present, err := r.presentExits(ctx, pe, prefix)
	if err != nil {
		return views.PastExplanation{}, err
	}
	r.transcribe(ctx, true)
	question := Question{PE: pe.Name, Prefix: prefix.Masked(), At: at, Present: present}
	past, err := r.journal.Explain(ctx, question)
	return past.View(question), err
}

// presentExits returns a PE's exit for each prefix of the table that covers one.
func (r *Recorder) presentExits(
	ctx context.Context, pe egress.PE, prefix netip.Prefix,
) (exits map[netip.Prefix]Exit, err error) {
	ended := r.core.InspectFor(ctx, func(state *core.State) {
		l := state.Layout
		router := l.ServedPE(pe.Address)
		if router == nil {
			err = views.ErrNotServed
			return
		}
		exits = map[netip.Prefix]Exit{}
		for id := range state.Covering(prefix) {
			link := state.Table.DecidedLink(id, state.Table.PEOf(router.Link))
			exits[state.Table.RIB().Prefix(id).Netip()] = ExitOf(l, l.EgressOf(link))
		}
	})
	return exits, cmp.Or(ended, err)
}
