package monitor

import (
	"cmp"
	"context"
	"io"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/mrt"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// A dump lets go of the lock once it has this many bytes, or has looked at this many words of 64 prefixes.
const (
	dumpSliceBytes = 256 << 10
	dumpSliceWords = 64
)

// Dump writes every egress's routes as an MRT table dump or, unless pe is the zero PE, the routes that this PE takes.
func (m *Monitor) Dump(ctx context.Context, w io.Writer, pe egress.PE) error {
	running := m.dumping.Add(1)
	defer m.dumping.Add(-1)
	if running > views.MaxDumps {
		return views.ErrTooManyDumps
	}
	// A dump lasts for as long as its reader likes, so it has this bound of its own and takes no turn.
	return m.dump(precedence.With(ctx, precedence.Survey), w, pe)
}

// tableDump is a dump under way.
type tableDump struct {
	writer *mrt.Writer
	// layout is the one that the dump began with, and peers holds its links' positions in the index, or -1.
	layout *layout.Layout
	peers  []int
	// pe is nil in a dump of all routes.
	pe *layout.Router
}

func (m *Monitor) dump(ctx context.Context, w io.Writer, pe egress.PE) error {
	l := m.core.Layout()
	d := tableDump{layout: l}
	index := mrt.Table{Collector: layout.RouterIDOf(l.Self), View: l.Self.Name, Time: m.core.Now()}
	index.Peers = d.indexPeers(m.sessions.Neighbors())
	if pe.Address.IsValid() {
		d.pe, index.View = l.ServedPE(pe.Address), pe.Name
		if d.pe == nil {
			return views.ErrNotServed
		}
	}
	d.writer = mrt.NewWriter(w, index)
	for _, family := range wire.AllFamilies {
		for next, more := 0, true; more; {
			var err error
			ended := m.core.InspectFor(ctx, func(state *core.State) { next, more, err = d.slice(state, family, next) })
			if err := cmp.Or(context.Cause(ctx), ended, err); err != nil {
				return err
			}
			if err := d.writer.Flush(); err != nil {
				return err
			}
		}
	}
	return d.writer.Close()
}

// indexPeers lists a peer for each egress: its CE, or the PE for that one's own routes.
// CEs with one address would be alike in every field, so each has its PE's identifier.
func (d *tableDump) indexPeers(neighbors []views.Neighbor) (peers []mrt.Peer) {
	routerIDs := map[netip.Addr]netip.Addr{}
	for _, n := range neighbors {
		routerIDs[n.Address] = n.RouterID
	}
	d.peers = slices.Repeat([]int{-1}, len(d.layout.IDs))
	for _, r := range d.layout.Routers {
		if r.Second {
			continue
		}
		peer := mrt.Peer{Address: r.Address, RouterID: routerIDs[r.Address], ASN: r.ASN}
		if r.Shared {
			peer.RouterID = r.PEIdentifier()
		}
		d.peers[r.Link], peers = len(peers), append(peers, peer)
	}
	return peers
}

// slice encodes a family's prefixes from one word of the table on.
func (d *tableDump) slice(state *core.State, family wire.Family, from int) (next int, more bool, err error) {
	if d.pe != nil && state.Layout.ServedPE(d.pe.Address) == nil {
		return 0, false, views.ErrNotServed
	}
	routes, words := state.Table, 0
	for word := range routes.RIB().Family(family).Words(from) {
		if words == dumpSliceWords || words > 0 && d.writer.Buffered() >= dumpSliceBytes {
			return word.Index, true, nil
		}
		words++
		for id := range bitset.Members[rib.PrefixID](word) {
			if d.pe != nil {
				link, attrs := routes.Choice(id, routes.PEOf(d.pe.Link))
				d.add(routes, id, link, attrs)
				continue
			}
			for link, attrs := range routes.Stored(id) {
				d.add(routes, id, link, attrs)
			}
		}
	}
	return 0, false, nil
}

// add leaves out the routes of an egress that has joined since the index was written.
func (d *tableDump) add(routes *table.Table, id rib.PrefixID, link decision.Link, route rib.AttrsID) {
	if route == 0 || int(link) >= len(d.peers) || d.peers[link] < 0 {
		return
	}
	attrs := routes.Attrs(route)
	nextHop := attrs.NextHop()
	if d.pe != nil {
		nextHop = d.layout.Egresses[link].NextHopAt(d.pe.Address, attrs, true)
	}
	d.writer.Add(routes.RIB().Prefix(id), d.peers[link], attrs, nextHop)
}
