package query

import (
	"context"
	"maps"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/views"
)

// maxOverviewLinks bounds the IGP's links in an overview.
const maxOverviewLinks = 10_000

// OverviewParts is what the other features say of the network, for an overview to put together.
type OverviewParts struct {
	Status     views.Status
	Servers    []views.Server
	Neighbors  []views.Neighbor
	Links      []views.Link
	Drains     []views.StoredDrain
	Suspension views.Suspension
	IGP        views.IGP
}

// Overview describes the whole network. Its cost follows the number of distinct decisions, not of prefixes.
func (q *Queries) Overview(ctx context.Context, parts OverviewParts) (views.Overview, error) {
	use, err := q.countUsage(ctx)
	if err != nil {
		return views.Overview{}, err
	}
	l := use.layout
	overview := views.Overview{
		Time:    q.core.Now().UTC(),
		ASN:     l.Config.ASN,
		Status:  parts.Status,
		Servers: parts.Servers,
		PEs:     []views.OverviewPE{},
		CEs:     []views.OverviewCE{},
		IGP:     overviewOfIGP(l.Network, parts.IGP, q.igp.Map(l)),
	}
	if parts.Suspension.Suspended {
		overview.Suspension = &parts.Suspension
	}
	sessions, links, drained := sessionsByName(parts.Neighbors), map[egress.ID]views.Link{}, map[egress.ID]bool{}
	for _, link := range parts.Links {
		links[link.Egress] = link
	}
	for _, drain := range parts.Drains {
		drained[drain.Target.Egress] = drain.Dormant == ""
	}
	for _, described := range l.Network.Links() {
		r := l.Router(layout.Key{Link: l.Links[described.ID]})
		session := sessions[r.Name]
		session.Up = use.up[r.Link]
		isDrained := drained[described.ID] || drained[egress.Origin(r.PE.Address)]
		if r.IsPE() {
			overview.PEs = append(overview.PEs, use.describePE(r, session, isDrained))
		} else {
			overview.CEs = append(overview.CEs, use.describeCE(r, session, isDrained, links[described.ID]))
		}
	}
	slices.SortFunc(overview.PEs, func(a, b views.OverviewPE) int { return a.Address.Compare(b.Address) })
	return overview, nil
}

// usage is how many prefixes use each link and PE of one layout.
type usage struct {
	table.Usage
	layout *layout.Layout
	paths  *egress.Paths
	// By link, up says whether some server has a session with its router, and pes has the number of its PE.
	up  map[decision.Link]bool
	pes map[decision.Link]decision.PE
}

func (q *Queries) countUsage(ctx context.Context) (*usage, error) {
	use := &usage{up: map[decision.Link]bool{}, pes: map[decision.Link]decision.PE{}}
	err := q.core.SweepFor(ctx, func(state *core.State) table.Sweep {
		use.layout, use.paths = state.Layout, state.Table.Paths()
		for _, link := range state.Layout.Links {
			use.up[link], use.pes[link] = state.Table.Up(link), state.Table.PEOf(link)
		}
		return state.Table.CountUsage(&use.Usage)
	})
	return use, err
}

func (u *usage) describePE(pe *layout.Router, session views.OverviewSession, drained bool) views.OverviewPE {
	position, _ := u.layout.Network.PEIndex(pe.Address)
	return views.OverviewPE{
		OverviewSession: session,
		Name:            pe.Name,
		Address:         pe.Address,
		Mode:            views.Mode(pe.Mode()),
		Servers:         append([]string{}, pe.PE.Servers...),
		Partition:       u.paths.Partition(position) + 1,
		Prefixes:        u.ByPE[u.pes[pe.Link]],
		Originated:      u.ByLink[pe.Link],
		Drained:         drained,
	}
}

func (u *usage) describeCE(
	ce *layout.Router, session views.OverviewSession, drained bool, link views.Link,
) views.OverviewCE {
	const bitsPerMegabit = 1e6
	return views.OverviewCE{
		OverviewSession: session,
		Name:            ce.Name,
		Egress:          ce.Egress(),
		PE:              ce.PE.Name,
		ASN:             ce.ASN,
		Role:            views.Role(ce.CE.Role),
		Usable:          link.Usable,
		Reason:          link.Reason,
		DownUntil:       link.DownUntil,
		Drained:         drained,
		Prefixes:        u.ByLink[ce.Link],
		CapacityMbps:    float64(ce.CE.Capacity) / bitsPerMegabit,
		CommitMbps:      float64(ce.CE.Commit) / bitsPerMegabit,
	}
}

// sessionsByName shows a CE's two sessions as one, which is established only if both are.
func sessionsByName(neighbors []views.Neighbor) map[string]views.OverviewSession {
	sessions := map[string]views.OverviewSession{}
	for _, n := range neighbors {
		if n.Kind != views.KindPE && n.Kind != views.KindCE {
			continue
		}
		session, second := sessions[n.Name]
		if !second || session.State == views.Established && n.State != views.Established {
			session.State, session.Since, session.LastError = n.State, n.Since, n.LastError
		}
		session.Received += n.Received
		sessions[n.Name] = session
	}
	return sessions
}

// overviewOfIGP joins the two directions of each link.
func overviewOfIGP(network *egress.Network, summary views.IGP, topology *igp.Map) views.OverviewIGP {
	view := views.OverviewIGP{
		Source: summary.Source, Stale: summary.Stale, Partitions: summary.Partitions,
		Overloaded: slices.Clone(topology.Overloaded), Routers: []string{}, Links: []views.IGPLink{},
	}
	places := map[[2]string]int{}
	for _, a := range topology.Graph().Adjacencies() {
		if at, known := places[[2]string{a.To, a.From}]; known {
			view.Links[at].CostBack, view.Links[at].OneWay = a.Cost, false
		} else {
			places[[2]string{a.From, a.To}] = len(view.Links)
			view.Links = append(view.Links, views.IGPLink{A: a.From, B: a.To, Cost: a.Cost, OneWay: true})
		}
	}
	if len(view.Links) > maxOverviewLinks {
		view.Omitted = len(view.Links) - maxOverviewLinks
		view.Links = view.Links[:maxOverviewLinks]
	}
	others := map[string]bool{}
	for _, link := range view.Links {
		others[link.A], others[link.B] = true, true
	}
	for _, pe := range network.PEs() {
		delete(others, pe.Name)
	}
	view.Routers = slices.AppendSeq(view.Routers, maps.Keys(others))
	slices.Sort(view.Routers)
	return view
}
