package adopt

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
)

// Peers lists the neighbours that a PE reports, in the network file or not, and sums up their routes.
// It reads the PE's table in slices, between which learning goes on, until ctx ends.
func (g *Learning) Peers(ctx context.Context, pe egress.PE) (views.PeerList, error) {
	l := g.roster.Load().learnerAt(pe.Address)
	if l == nil {
		return views.PeerList{}, views.ErrNotHeard
	}
	list := views.PeerList{
		PE: pe.Name, BMP: views.ProgressAbsent, Session: views.ProgressAbsent,
		Peers: []views.Peer{}, Internal: []views.InternalPeer{},
	}
	census := newRouteCensus()
	var combiner learned.Combiner
	var countSlice func() (more bool)
	l.do(func() {
		list.BMP, list.Session = l.bmpProgress(), l.sessionProgress()
		if list.BMP == views.ProgressArriving || list.Session == views.ProgressArriving {
			return
		}
		if l.bmp != nil {
			list.ListsDown = l.bmp.frr
			list.Internal = l.bmp.census.split(l.layout().Config, census.sessions)
		}
		countSlice = table.InSlices(l.table.Prefixes(), learnerSlice, func(id rib.PrefixID) {
			prefix := l.table.Prefix(id)
			census.notePaths(l.table, l.table.PathsAt(id))
			census.count(prefix, l.routesTo(prefix, &combiner))
		})
	})
	for more := countSlice != nil; more; {
		if err := giveway.Check(ctx); err != nil {
			return views.PeerList{}, err
		}
		more = false // It stays so if the server is stopping.
		l.do(func() { more = countSlice() })
	}
	list.Peers, list.Prefixes, list.Prefixes6 = census.peers(), census.prefixes[wire.IPv4], census.prefixes[wire.IPv6]
	return list, nil
}

// bmpProgress waits for quiet, since BMP has no mark for the end of its peers.
func (l *learner) bmpProgress() views.Progress {
	switch {
	case l.layout().Self.BMP == "":
		return views.ProgressOff
	case l.bmp == nil:
		return views.ProgressAbsent
	case !l.bmp.quiet():
		return views.ProgressArriving
	}
	return views.ProgressComplete
}

func (l *learner) sessionProgress() views.Progress {
	switch {
	case l.session == nil:
		return views.ProgressAbsent
	case l.session.Families&^l.session.finished != 0:
		return views.ProgressArriving
	}
	return views.ProgressComplete
}

// split copies the eBGP sessions into external, and returns the iBGP ones that are not with a server.
func (c *sessionCensus) split(network *configs.Network, external map[netip.Addr]views.Peer) []views.InternalPeer {
	internal := []views.InternalPeer{}
	for _, address := range slices.SortedFunc(maps.Keys(c.peers), netip.Addr.Compare) {
		isServer := func(s configs.Server) bool { return address == s.Address || address == s.Address6 }
		switch peer := c.peers[address]; {
		case peer.ASN != network.ASN:
			external[address] = *peer
		case peer.State != views.PeerRemoved && !slices.ContainsFunc(network.Servers, isServer):
			internal = append(internal, views.InternalPeer{Address: address, LocalAddress: peer.LocalAddress})
		}
	}
	return internal
}
