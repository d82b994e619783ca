package adopt

import (
	"net/netip"
	"slices"

	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

const (
	// maxReflectors bounds the sessions of one family whose routes are kept, and maxIBGPPeers all of them.
	maxReflectors = 4
	maxIBGPPeers  = 4096
)

// ibgpView is what a PE's BMP shows of its iBGP sessions: which other PEs' routes reach it. A reflector passes on only
// its own choice, and no rule says which that is. Only dry runs and the shadow report ask, and never a decision.
// Changing it takes the learner's lock and the core's. The zero value knows nothing.
type ibgpView struct {
	peers map[netip.Addr]*ibgpPeer
	// meshed has, by family, the numbers of the peers that are PEs. others has the rest.
	meshed [len(wire.AllFamilies)][]decision.PE
	others []*ibgpPeer
	// reflectors has, by family, the peers that pass on other PEs' routes.
	reflectors [len(wire.AllFamilies)][maxReflectors]*ibgpPeer
	// leads is by the ID of a prefix, and then as reflectors.
	prefixes *rib.Table
	leads    slab.Array[[maxReflectors]lead]
	// overflowed is true once something has not fitted, so that the rest would mislead.
	overflowed bool
}

// lead is one more than the own egress of the PE to which a route leads. The zero lead is no route.
type lead decision.Link

type ibgpPeer struct {
	// pe is the peer's own egress, or NoLink if it is no PE.
	pe       decision.Link
	routerID netip.Addr
	// allPaths holds those of its families in which it sends more than its choices.
	families, allPaths wire.Families
	pathIDs            bmp.PathIDs
}

// noteIBGP takes a run of reports about one other router of the network.
func (c *bmpConnection) noteIBGP(reports []bmp.Report) {
	l, first := c.learner, &reports[0]
	peer := l.ibgp.peers[first.Address]
	switch {
	case first.Kind == bmp.ReportPeerUp && peer == nil:
		l.core.Inspect(func(state *core.State) { l.ibgp.add(state, first) })
	case peer == nil:
	case first.Kind == bmp.ReportPeerDown:
		l.dropIBGPPeer(first.Address)
	case first.Kind == bmp.ReportRoutes && first.RIB == bmp.InPostPolicy && peer.allPaths != peer.families:
		c.takeIBGPRoutes(peer, reports)
	}
}

func (v *ibgpView) add(state *core.State, up *bmp.Report) {
	if len(v.peers) == maxIBGPPeers {
		v.overflowed = true
		return
	}
	dialect := up.Dialect()
	peer := &ibgpPeer{
		pe: decision.NoLink, routerID: up.RouterID, families: dialect.Families, allPaths: dialect.AddPathIn,
	}
	peer.pathIDs.Expect(dialect)
	for _, r := range state.Layout.Routers {
		if r.IsPE() && (up.Address == r.PE.Address || up.Address == r.PE.Address6) {
			peer.pe = r.Link
		}
	}
	if v.peers == nil {
		v.peers, v.prefixes = map[netip.Addr]*ibgpPeer{}, rib.NewTable()
	}
	v.peers[up.Address] = peer
	v.sortPeers(state)
}

// sortPeers spares see a walk through all of them for each prefix.
func (v *ibgpView) sortPeers(state *core.State) {
	v.meshed, v.others = [len(wire.AllFamilies)][]decision.PE{}, nil
	for _, peer := range v.peers {
		if peer.pe == decision.NoLink {
			v.others = append(v.others, peer)
			continue
		}
		for family := range peer.families.All {
			v.meshed[family] = append(v.meshed[family], state.Table.PEOf(peer.pe))
		}
	}
}

func (c *bmpConnection) takeIBGPRoutes(peer *ibgpPeer, reports []bmp.Report) {
	l, v := c.learner, &c.learner.ibgp
	c.batch.Reset()
	clear(c.decoder.NextHops[:])
	for i := range reports {
		c.decoder.Decode(&reports[i], &peer.pathIDs, &c.batch)
	}
	l.core.Inspect(func(state *core.State) {
		for _, change := range c.batch.Changes {
			to := decision.NoLink
			if change.Attrs != nil {
				to = peOfExit(state, l.directory.Exit(change.Attrs))
			}
			// A PE's own routes reach every PE that it has a session with, so those need no memory.
			if to == peer.pe {
				to = decision.NoLink
			}
			for i := range change.Prefixes {
				v.set(peer, &change.Prefixes[i], lead(to+1))
			}
		}
		v.overflowed = v.overflowed || l.checkPaths(v.prefixes.Prefixes().Len()) != nil
	})
}

func (v *ibgpView) set(peer *ibgpPeer, prefix *wire.Prefix, to lead) {
	reflectors := v.reflectors[prefix.Family][:]
	slot := slices.Index(reflectors, peer)
	if to == 0 {
		if id, known := v.prefixes.Find(prefix); known && slot >= 0 {
			v.unset(id, slot)
		}
		return
	}
	if slot < 0 {
		slot = slices.Index(reflectors, nil)
	}
	v.overflowed = v.overflowed || slot < 0
	if v.overflowed {
		return
	}
	reflectors[slot] = peer
	id := v.prefixes.Insert(prefix)
	v.leads.Reach(uint32(id))
	v.leads.At(uint32(id))[slot] = to
}

func (v *ibgpView) unset(id rib.PrefixID, slot int) {
	leads := v.leads.At(uint32(id))
	leads[slot] = 0
	if *leads == [maxReflectors]lead{} {
		v.prefixes.Free(id)
	}
}

func (l *learner) dropIBGPPeer(address netip.Addr) {
	v := &l.ibgp
	for _, family := range wire.AllFamilies {
		slot := slices.Index(v.reflectors[family][:], v.peers[address])
		if slot < 0 {
			continue
		}
		l.core.Sweep(func(*core.State) table.Sweep {
			v.reflectors[family][slot] = nil
			return table.InSlices(v.prefixes.Family(family), learnerSlice, func(id rib.PrefixID) { v.unset(id, slot) })
		})
	}
	l.core.Inspect(func(state *core.State) {
		delete(v.peers, address)
		v.sortPeers(state)
	})
}

// see fills in which PEs' routes to a prefix reach this one. It needs the core's lock.
func (v *ibgpView) see(state *core.State, prefix *wire.Prefix, seen *learned.Sighting) {
	if v.overflowed || len(v.peers) == 0 {
		return
	}
	var leads [maxReflectors]lead
	if id, known := v.prefixes.Find(prefix); known {
		leads = *v.leads.At(uint32(id))
	}
	reflectors := v.reflectors[prefix.Family][:]
	seen.Heard = append(seen.Heard, v.meshed[prefix.Family]...)
	for slot, to := range leads {
		if to != 0 && reflectors[slot] != nil {
			seen.Heard = append(seen.Heard, state.Table.PEOf(decision.Link(to-1)))
		}
	}
	for _, peer := range v.others {
		switch slot := slices.Index(reflectors, peer); {
		case !peer.families.Has(prefix.Family):
		case peer.allPaths.Has(prefix.Family):
			seen.HearsAll = true
		case slot < 0 || leads[slot] == 0:
			seen.Unreported = append(seen.Unreported, peer.routerID)
		}
	}
}
