package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// Discards returns those that the server last read, in order of name.
func (c *Control) Discards() []views.StoredDiscard {
	return discardsIn(c.core.Layout(), c.withoutExpiredDiscards(c.lastRead().shown))
}

// StoredDiscards is Discards after reading the store, and so sees any server's write.
func (c *Control) StoredDiscards(ctx context.Context) ([]views.StoredDiscard, error) {
	newest, err := c.readNewest(ctx)
	return discardsIn(c.core.Layout(), c.withoutExpiredDiscards(newest.shown)), err
}

// withoutExpiredDiscards goes by the server's own clock. A discard makes no loop, so the servers need not agree.
func (c *Control) withoutExpiredDiscards(snapshot ranking.Snapshot) ranking.Snapshot {
	now := c.core.Now()
	snapshot.Records = slices.DeleteFunc(slices.Clone(snapshot.Records), func(record ranking.Record) bool {
		return ranking.IsDiscard(record.Name()) && !record.Expires.IsZero() && !record.Expires.After(now)
	})
	return snapshot
}

// endDiscards withdraws each discard on time, whatever becomes of the store, until ctx ends.
func (c *Control) endDiscards(ctx context.Context) {
	for ctx.Err() == nil {
		next := time.Minute // in case the clock is set
		for _, record := range c.applyDiscards() {
			if !record.Expires.IsZero() {
				next = min(next, record.Expires.Sub(c.core.Now()))
			}
		}
		c.discardsChanged.Await(ctx, next)
	}
}

func discardsIn(l *layout.Layout, snapshot ranking.Snapshot) (discards []views.StoredDiscard) {
	for _, record := range snapshot.Directives(ranking.Discard) {
		discards = append(discards, discardOf(l, record))
	}
	slices.SortFunc(discards, func(a, b views.StoredDiscard) int { return cmp.Compare(a.Name, b.Name) })
	return discards
}

// discardOf says how a stored discard bears on the present network.
func discardOf(l *layout.Layout, record ranking.Record) views.StoredDiscard {
	directive, target := record.Directive, record.Directive.Discard
	d := views.StoredDiscard{Target: *target, Discard: views.Discard{
		Name: directive.Subject(), Upstreams: []string{},
		Author: record.Author, Since: record.Updated, Expires: record.Expires, Revision: record.Revision,
		DiscardRequest: views.DiscardRequest{
			Prefixes: []string{}, TTL: ranking.Duration(directive.TTL), Local: target.Local, Reason: directive.Reason,
		},
	}}
	warn := func(format string, args ...any) { d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...)) }
	for _, prefix := range target.Prefixes {
		d.Prefixes = append(d.Prefixes, prefix.String())
		if l.Config.Discard.Allows(prefix) {
			d.InForce = append(d.InForce, prefix)
		}
	}
	if barred := len(target.Prefixes) - len(d.InForce); barred > 0 {
		warn("discard.allow no longer has %d of its %d prefixes, which are not discarded", barred, len(target.Prefixes))
	}
	for _, address := range target.PEs {
		d.PEs = append(d.PEs, l.Network.PEName(address))
		if l.PE(address) == nil {
			warn("the network file no longer has the PE %v", address)
		}
	}
	for _, r := range l.Routers {
		switch {
		case !target.At(r.PE.Address):
		case r.IsPE() && r.Mode() == configs.Shadow:
			warn("%s is in shadow mode, and drops nothing", r.Name)
		case r.IsPE() || r.Second || target.Local || !r.CE.Blackhole:
		case r.Learned():
			warn("%s is not asked to drop the traffic: it peers with %s, and not with the servers", r.Name, r.PE.Name)
		default:
			d.Upstreams = append(d.Upstreams, r.Name)
		}
	}
	return d
}

// applyDiscards sends the discards that were last read, and returns them.
// It does not wait for a rollout, or for the other servers.
func (c *Control) applyDiscards() []ranking.Record {
	c.discarding.Lock()
	defer c.discarding.Unlock()
	last := c.lastRead()
	defer c.discarded.Set(last.stored.Revision)
	l, snapshot := last.layout, c.withoutExpiredDiscards(last.effective)
	records := snapshot.Directives(ranking.Discard)
	if l == c.discardLayout && slices.EqualFunc(records, c.discardRecords, ranking.Record.SameContent) {
		return records
	}
	c.discardLayout, c.discardRecords = l, records

	var discards []core.Discard
	for _, stored := range discardsIn(l, snapshot) {
		discard := core.Discard{Name: stored.Name, PEs: stored.Target.PEs, Local: stored.Target.Local}
		for _, prefix := range stored.InForce {
			discard.Prefixes = append(discard.Prefixes, wire.PrefixFrom(prefix))
		}
		discards = append(discards, discard)
	}
	c.core.UpdateAs(precedence.Emergency, func(state *core.State) { state.SetDiscards(discards) })
	return records
}
