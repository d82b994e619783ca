package preview

import (
	"cmp"
	"context"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// Successor is what a reload would put in force.
type Successor struct {
	Layout *layout.Layout
	// Rules is nil if the stored rankings bear on the layout as they do on the present one.
	Rules *ranking.Index
	// Drains holds the egresses that the drains would name.
	Drains []egress.ID
	// Interrupted holds the CEs whose sessions would be reset.
	Interrupted []layout.Key
}

// reload is how another network file changes the routes themselves.
type reload struct {
	// lost holds the families in which a link's routes go away.
	lost map[decision.Link]wire.Families
	// imports holds the links that stay, and whose import policy changes.
	imports []*reimport
	// refiled holds the PEs that keep their CEs, where the file gains, loses or changes one.
	refiled map[decision.PE]*refiling
	exports []exportChange
	filter  policy.Filter
}

// Reload compares the present with a Successor, once every server has that. It also reports whether
// any table could have moved: if not, the count does not depend on this server's being whole.
func (p *Previewer) Reload(
	ctx context.Context, next Successor, list views.Listing,
) (preview views.Preview, bears bool, err error) {
	before, err := p.present(ctx)
	if err != nil {
		return preview, false, err
	}
	after, err := p.supposed(ctx, before, next)
	if err != nil {
		return preview, false, err
	}
	c := p.newComparison(before, after, list)
	r := &reload{lost: lostLinks(before, c.after, next.Interrupted), exports: exportChanges(before, c.after)}
	if err := p.findImportChanges(ctx, r, before, after); err != nil {
		return preview, false, err
	}
	c.reload, c.notes = r, r.notes(before, c.after)

	same := len(r.lost)+len(r.imports)+len(r.exports) == 0 && decideAlike(before, c.after)
	if same || before.network.AllShadow && c.after.network.AllShadow {
		return views.NewPreview(0, nil), false, nil
	}
	preview, err = c.count(ctx, func(state *core.State) table.Sweep {
		sweeps := []table.Sweep{table.InSlices(state.Table.RIB().Prefixes(), c.sliceLength(), c.visit)}
		for i, changed := range r.imports {
			if changed.received != nil {
				sweeps = append(sweeps, c.scanRejected(changed, r.imports[:i]))
			}
		}
		return table.Chain(sweeps...)
	})
	return preview, true, err
}

// supposed returns the side after a reload.
func (p *Previewer) supposed(ctx context.Context, before *side, next Successor) (*side, error) {
	l, topology := next.Layout, p.IGP.Topology(next.Layout)
	config, paths := l.TableConfig(topology), egress.ShortestPaths(l.Network, topology)
	var network *decision.Network
	err := p.Core.InspectFor(ctx, func(state *core.State) {
		network = state.Table.Suppose(config).ServingAll(paths)
		supposeSubnets(state, l, network)
	})
	if err != nil {
		return nil, err
	}
	for link := range network.Links {
		network.Links[link].Drained = false
	}
	for _, target := range next.Drains {
		for _, link := range l.LinksOf(l.DrainedBy(target)) {
			network.Links[link].Drained = true
		}
	}
	return newSide(l, network, cmp.Or(next.Rules, before.rankings)), nil
}

// supposeSubnets takes a link down, or brings it up, where the file gives its CE another link_subnet.
func supposeSubnets(state *core.State, next *layout.Layout, network *decision.Network) {
	missing := func(r *layout.Router) bool {
		if r == nil || r.IsPE() || r.Learned() || !r.CE.LinkSubnet.IsValid() {
			return false
		}
		subnet := wire.PrefixFrom(r.CE.LinkSubnet)
		return !state.Table.Originates(network.Links[r.Link].PELink, &subnet)
	}
	for _, r := range next.Routers {
		if down := missing(r); down != missing(state.Layout.Router(r.Key)) {
			network.Links[r.Link].Down = down
		}
	}
}

// decideAlike reports whether the same routes must give the same choices on two sides.
func decideAlike(before, after *side) bool {
	a, b := before.network, after.network
	return before.rankings == after.rankings && slices.Equal(a.PEs, b.PEs) && slices.Equal(a.Links, b.Links) &&
		a.EmergencyDistance == b.EmergencyDistance && slices.Equal(a.Modules, b.Modules) && a.Paths.Equal(b.Paths)
}

// lostLinks finds the CEs whose routes go away until the neighbour has a new session, with a server or with its PE.
func lostLinks(before, after *side, interrupted []layout.Key) map[decision.Link]wire.Families {
	lost := map[decision.Link]wire.Families{}
	for _, r := range before.layout.Routers {
		next := after.layout.Router(r.Key)
		stays := next != nil && next.Learned() == r.Learned() && !slices.Contains(interrupted, r.Key)
		if r.IsPE() || stays || !after.hasLink(r.Link) {
			continue
		}
		if r.Second || before.layout.Router(layout.Key{Link: r.Link, Second: true}) == nil {
			lost[r.Link] = lost[r.Link].With(wire.IPv6)
		}
		if !r.Second {
			lost[r.Link] = lost[r.Link].With(wire.IPv4)
		}
	}
	return lost
}

func (r *reload) notes(before, after *side) (notes []string) {
	if len(r.lost) > 0 {
		notes = append(notes, "the routes of a CE that must open a new session count as lost, as they are until it has")
	}
	if slices.ContainsFunc(r.imports, func(changed *reimport) bool { return changed.received == nil }) {
		notes = append(notes, "some routers report only to other servers, and their routes are judged as "+
			"the present policy has left them: a dry run at those servers also knows the ones that it rejects")
	}
	isNew := func(r *layout.Router) bool { return !r.Learned() && !before.hasLink(r.Link) }
	if slices.ContainsFunc(after.layout.Routers, isNew) {
		notes = append(notes, "a router that has yet to open its session has no routes, and so moves nothing")
	}
	return notes
}

// scanRejected counts the prefixes that the table lacks, since policy has rejected all their routes.
// Each is counted with the first link that has one.
func (c *comparison) scanRejected(changed *reimport, earlier []*reimport) table.Sweep {
	var prefix wire.Prefix
	has := func(other *reimport) bool { return other.route(&prefix, nil) != nil }
	return changed.received.ScanRejected(func(rejected *wire.Prefix) {
		prefix = *rejected
		if _, known := c.state.Table.RIB().Find(&prefix); !known && !slices.ContainsFunc(earlier, has) {
			c.load(&prefix, rib.PrefixID(0), false)
			c.countLoaded()
		}
	})
}
