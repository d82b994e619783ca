package policy

import (
	"github.com/irscp/irscp/irscp/internal/wire"
)

// The checks that only export makes. The API shows their values.
const (
	ByRole      Check = "role"
	ByCommunity Check = "community"
	ByOwnLink   Check = "own_link"
	ByFamily    Check = "family"
)

// WithheldOwn is for a neighbour whose own route its PE has taken.
var WithheldOwn = &Refusal{ByOwnLink, "its PE takes the route that this neighbour sent"}

// WithheldFamily is for a route that a session can't carry.
var WithheldFamily = &Refusal{ByFamily, "the session does not carry this address family"}

// WithheldSize is for a route that no message to the neighbour has room for.
var WithheldSize = &Refusal{BySize, "its attributes leave no room in a message to this neighbour"}

var (
	withheldByRole   = &Refusal{ByRole, "peers and providers get only our own routes and our customers'"}
	withheldNotOurs  = &Refusal{ByRole, "a PE sent it with the path of an AS that is not that PE's customer"}
	withheldNoExport = &Refusal{ByCommunity, "it carries NO_EXPORT, NO_EXPORT_SUBCONFED or NO_ADVERTISE"}
	withheldNoPeer   = &Refusal{ByCommunity, "it carries NO_PEER"}
	withheldDiscard  = &Refusal{ByCommunity, "it carries BLACKHOLE, and this neighbour lacks blackhole: true"}
	withheldStale    = &Refusal{ByCommunity, "it carries LLGR_STALE, which this neighbour would not understand"}
	withheldOTC      = &Refusal{ByLeak, "its OTC attribute keeps it to customers"}
)

// Offered reports whether the audience is offered the route that its PE took, before any export policy.
func (a Audience) Offered(from *Egress, attrs wire.Attrs) bool {
	return a.withholds(from, attrs) == nil
}

// MayGet reports whether the audience is offered any route of an egress.
func (a Audience) MayGet(from *Egress) bool { return a != Upstreams || from.Customer || from.Origin }

// withholds says why the audience is not offered the route that its PE took, or returns nil.
func (a Audience) withholds(from *Egress, attrs wire.Attrs) *Refusal {
	switch {
	case a == OwnRouter:
		return nil
	case !a.MayGet(from):
		return withheldByRole
	case attrs.NoExport():
		return withheldNoExport
	}
	return nil
}

// outOfScope says whether NO_PEER or BLACKHOLE keeps a route from the neighbour.
func (p *Export) outOfScope(from *Egress, attrs wire.Attrs) *Refusal {
	if p.Audience == OwnRouter {
		return nil
	}
	// A neighbour's request to drop traffic goes on only to those who have agreed to such requests (RFC 7999 3).
	ours := from.Origin && attrs.Path().First() == 0
	if !ours && !p.TakesDiscards() && attrs.HasCommunity(wire.Blackhole) {
		return withheldDiscard
	}
	if p.Peer && attrs.HasCommunity(wire.NoPeer) {
		return withheldNoPeer
	}
	return nil
}

// Withholds says why a route does not go out under an export policy. It returns nil if the route does.
func (f *Filter) Withholds(p *Export, from *Egress, attrs wire.Attrs, prefix *wire.Prefix) *Refusal {
	if refusal := f.load(p, from, attrs, false); refusal != nil {
		return refusal
	}
	verdict := f.Judge(prefix)
	if !verdict.Accepted() {
		return verdict.refusal
	}
	if attrs, _ := f.Apply(verdict); attrs == nil {
		return WithheldSize
	}
	return nil
}
