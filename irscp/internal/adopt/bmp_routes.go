package adopt

import (
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

var bmpStreams = [...]learned.Stream{
	bmp.InPrePolicy:  learned.PrePolicy,
	bmp.InPostPolicy: learned.PostPolicy,
	bmp.LocRIB:       learned.LocRIB,
}

// takeRoutes takes a run of reports with one subject.
func (c *bmpConnection) takeRoutes(reports []bmp.Report) error {
	l, subject := c.learner, &reports[0].Subject
	peer := c.peerOf(subject)
	if peer == nil || peer.mentioned && !peer.up {
		c.ignored += uint64(len(reports))
		return nil
	}
	if !peer.up { // it has had no Peer Up
		peer.mentioned, peer.up = true, true
		peer.routerID, peer.asn, peer.families = subject.RouterID, subject.ASN, wire.BothFamilies
	}
	stream := bmpStreams[subject.RIB]
	c.batch.Reset()
	c.decode(reports, peer, stream)
	if c.prepends && peer != &c.self {
		c.unprepend(peer)
	}
	var changed wire.Families
	for _, change := range c.batch.Changes {
		family := change.Prefixes[0].Family
		changed = changed.With(family)
		if change.Attrs != nil {
			peer.families = peer.families.With(family)
		}
	}
	peer.ended[stream] |= c.batch.EndOfRIB
	if peer.reported != nil {
		peer.reported.adjRIBIn.CountMalformed(&c.batch)
	}

	before := l.table.Len()
	if stream == learned.LocRIB {
		c.locRIB |= changed
		l.takeByNextHop(stream, &c.batch)
	} else {
		c.adjRIB |= changed | c.batch.EndOfRIB
		c.takeByPeer(peer, stream, len(reports))
	}
	c.paths += l.table.Len() - before

	if stream == learned.PostPolicy {
		// FRR sends a post-policy End-of-RIB whatever it monitors, so only its routes count.
		if !c.frr {
			changed |= c.batch.EndOfRIB
		}
		c.turnToPostPolicy(peer, changed)
	}
	return l.checkPaths(l.table.Len() - l.table.LenOf(learned.Session))
}

// turnToPostPolicy drops a peer's paths from before policy, in families of which it has better ones.
// FRR monitors all its peers alike, so there one peer speaks for all.
func (c *bmpConnection) turnToPostPolicy(peer *bmpPeer, families wire.Families) {
	outdated := peer.prePolicy & families
	if c.frr {
		outdated = families &^ c.postPolicy
	}
	c.postPolicy |= families
	peer.prePolicy, peer.postPolicy = peer.prePolicy&^families, peer.postPolicy|families
	if outdated == 0 || c.learner.table.LenOf(learned.PrePolicy) == 0 {
		return
	}
	dropping := forgetting(func(path learned.Path, family wire.Family) bool {
		return path.Stream == learned.PrePolicy && (c.frr || path.Peer == peer.number) && outdated.Has(family)
	})
	if !c.frr {
		dropping = dropping.within(c.learner.table.PrefixesOf(peer.number))
	}
	c.learner.refile(dropping)
}

func (c *bmpConnection) takeByPeer(peer *bmpPeer, stream learned.Stream, updates int) {
	l := c.learner
	l.core.Inspect(func(*core.State) {
		if peer.reported != nil {
			peer.reported.status.updates += uint64(updates)
		}
		l.table.Warm(c.batch.Changes)
		for _, change := range c.batch.Changes {
			family := change.Prefixes[0].Family
			path := learned.Path{Stream: stream, Peer: peer.number, Egress: peer.egress()}
			switch {
			case peer == &c.self:
				path.Egress = l.link
			case stream == learned.PostPolicy && change.Attrs != nil && !change.Attrs.HasLocalPref():
				c.omitsLocalPref = true
			}
			if stream == learned.PrePolicy {
				if peer.postPolicy.Has(family) || c.frr && c.postPolicy.Has(family) {
					continue
				}
				peer.prePolicy = peer.prePolicy.With(family)
			} else if c.frr && l.filing.families[family].SessionTellsAll() {
				path.History = learned.Early
			}
			if c.frr && stream == learned.PostPolicy && change.Attrs == nil {
				c.noteUnresolved(peer, change.Prefixes)
			}
			l.setAll(change, path)
		}
	})
}

func (c *bmpConnection) decode(reports []bmp.Report, peer *bmpPeer, stream learned.Stream) {
	c.decoder.NextHops, c.decoder.Discardable = policy.NextHops{}, c.learner.layout().Config.Integrated.Attribute
	if peer.reported != nil {
		c.decoder.NextHops = peer.reported.nextHops
	}
	for i := range reports {
		if c.prepends && peer.twoOctetAS {
			reports[i].TwoOctetAS = true // such an FRR writes the path as the peer would read it, and does not say so
		}
		c.decoder.Decode(&reports[i], &peer.pathIDs[stream], &c.batch)
	}
}
