// Package links knows which CEs' links are down although their multihop sessions may be up: those that an application
// reports as down, and those whose subnet their PE no longer announces. It is safe for concurrent use.
package links

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/journal"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/livestate"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// Core is what a Watch needs of package core.
type Core interface {
	Now() time.Time
	Layout() *layout.Layout
	Inspect(func(*core.State))
	InspectAs(precedence.Class, func(*core.State))
	Update(func(*core.State))
	Sweep(core.Work)
	Converged() bool
	OriginsChanged() wait.Signal
}

// Journal is told of each link that goes down or comes up.
type Journal interface {
	NoteLocked(*core.State, journal.Event)
}

// reasons says why each link that is down is.
type reasons map[decision.Link]string

// Watch keeps the table from using the links that are down. Its locks are taken in this order:
// applying, mu, the core's.
type Watch struct {
	core    Core
	journal Journal
	file    *livestate.File
	log     *slog.Logger
	// changed wakes Run. The core raises it too.
	changed wait.Signal

	mu      sync.Mutex
	reports reports
	unsaved bool

	// applying is held while the table is brought up to date.
	applying sync.Mutex
	// Changing down takes the core's lock too, so either is enough to read it.
	down reasons
}

// NewWatch returns one for which all links are up.
func NewWatch(c Core, j Journal, dir livestate.Dir, log *slog.Logger) *Watch {
	return &Watch{
		core: c, journal: j, file: dir.File(stateFile), log: log, changed: c.OriginsChanged(), reports: reports{},
	}
}

// Run follows the reports and the PEs' subnets until ctx ends.
func (w *Watch) Run(ctx context.Context) {
	for ctx.Err() == nil {
		pause := w.apply()
		if w.file.Failure() != nil {
			pause = min(pause, saveAgainAfter)
		}
		w.changed.Await(ctx, pause)
	}
}

// Apply tells the table now which links are down.
func (w *Watch) Apply() { w.apply() }

// apply returns the time until a report next runs out.
func (w *Watch) apply() time.Duration {
	w.applying.Lock()
	defer w.applying.Unlock()
	l := w.core.Layout()
	down, untilExpiry := w.reportedDown(l)
	if len(down) > 0 || len(w.down) > 0 || slices.ContainsFunc(l.Routers, hasSubnet) {
		w.setDown(down)
	}
	w.save()
	return untilExpiry
}

func hasSubnet(r *layout.Router) bool { return !r.IsPE() && r.CE.LinkSubnet.IsValid() }

// setDown adds the links whose subnet is missing to those reported down, and makes all others usable.
func (w *Watch) setDown(down reasons) {
	before := w.down
	w.core.Sweep(func(state *core.State) table.Sweep {
		addMissingSubnets(state, down)
		w.down = down
		var sweeps []table.Sweep
		for link := range decision.Link(len(state.Layout.IDs)) {
			isDown := down[link] != ""
			if isDown == (before[link] != "") {
				continue
			}
			exit := journal.ExitOf(state.Layout, state.Layout.IDs[link])
			event := journal.Event{Kind: views.EventLinkUp, Egress: exit}
			if isDown {
				event.Kind, event.Detail = views.EventLinkDown, down[link]
			}
			w.journal.NoteLocked(state, event)
			sweeps = append(sweeps, state.Table.SetDown(link, isDown))
		}
		return table.Chain(sweeps...)
	})
	l := w.core.Layout()
	for link, reason := range down {
		if before[link] == "" && w.core.Converged() {
			w.log.Warn("a link is down", "link", l.LinkName(link), "reason", reason)
		}
	}
	for link := range before {
		if down[link] == "" {
			w.log.Info("a link is up", "link", l.LinkName(link))
		}
	}
}

func addMissingSubnets(state *core.State, down reasons) {
	for _, ce := range state.Layout.Routers {
		// A PE that holds the CE's session itself withdraws the routes when the link fails.
		if !hasSubnet(ce) || ce.Learned() {
			continue
		}
		subnet := wire.PrefixFrom(ce.CE.LinkSubnet)
		if !state.Table.Originates(state.Table.PELink(ce.Link), &subnet) {
			down[ce.Link] = "its PE does not announce the link's subnet, " + subnet.String()
		}
	}
}

// WhyUnusable returns "" for a usable egress.
func (w *Watch) WhyUnusable(state *core.State, link decision.Link) string {
	l := state.Layout
	pe := l.EgressOf(link).PE
	switch {
	case !state.Table.Up(state.Table.PELink(link)):
		return fmt.Sprintf("its PE, %s, has no session", l.Network.PEName(pe))
	case w.down[link] != "" && state.Table.ChoosesForItself(state.Table.PEOf(link)):
		return fmt.Sprintf("%s, but %s is sent no override, and goes on using it", w.down[link], l.Network.PEName(pe))
	case w.down[link] != "":
		return w.down[link]
	case state.Table.Up(link):
		return ""
	case l.PE(pe) != nil && l.PE(pe).Mode().Learns():
		return "its PE reports no session with the CE, and no route from it"
	}
	return "its CE has no session"
}

// Warnings says if the reports are not on disk.
func (w *Watch) Warnings() []string { return w.file.Warnings() }

// Links says of each CE's egress, in order of ID, whether it is usable.
func (w *Watch) Links() []views.Link {
	// A report must not wait for mu while this waits for its share of the routing lock.
	w.mu.Lock()
	reports := maps.Clone(w.reports)
	w.mu.Unlock()
	links, now := []views.Link{}, w.core.Now()
	w.core.InspectAs(precedence.Glance, func(state *core.State) {
		for _, ce := range state.Layout.Routers {
			if ce.IsPE() || ce.Second {
				continue
			}
			view := views.Link{
				CE: ce.Name, PE: ce.PE.Name, Egress: ce.Egress(), ASN: ce.ASN, Role: views.Role(ce.CE.Role),
				Subnet: ce.CE.LinkSubnet.Masked(), Reason: w.WhyUnusable(state, ce.Link),
			}
			view.Usable = view.Reason == ""
			if until := reports[view.Egress].DownUntil; until.After(now) {
				view.DownUntil, view.Warning = until, trafficThatStays(ce)
			}
			links = append(links, view)
		}
	})
	slices.SortFunc(links, func(a, b views.Link) int { return a.Egress.Compare(b.Egress) })
	return links
}

// trafficThatStays says what a report leaves on a link whose PE holds the CE's session.
func trafficThatStays(ce *layout.Router) string {
	switch ce.Mode() {
	case configs.Shadow:
		return ce.PE.Name + " is in shadow mode, and goes on using the link: shut the session down on the router"
	case configs.Overlay:
		return ce.PE.Name + " is in overlay mode, so inbound traffic stays on the link, and so does each prefix " +
			"that no override can move: to empty it, shut the session down on the router"
	}
	return ""
}
