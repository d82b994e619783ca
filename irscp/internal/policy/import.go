// Package policy says which routes enter the network, which leave it, and
// with what attributes and next hop. A Runner, a Importer and a Filter belong to one
// goroutine; the other values are immutable and safe for concurrent use.
package policy

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/internal/bogon"
	"github.com/irscp/irscp/irscp/internal/rpki"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// OriginLocalPref is the least that a route gets which a PE originates without one.
const OriginLocalPref = 400

// Import is the policy for what one session brings.
type Import struct {
	Settings
	// Upstreams holds, for a PE's own routes, the ASes of its CEs that are no customers.
	Upstreams map[uint32]bool
}

// Settings is the part of an Import that == compares.
type Settings struct {
	LocalAS uint32
	// NeighborAS is a CE's. Its paths must begin with it, unless it is a RouteServer.
	NeighborAS  uint32
	RouteServer bool
	// Origin marks a PE's own routes, and NextHops are those of the PE at which the routes leave.
	Origin   bool
	NextHops NextHops
	// LocalPref goes to a CE's routes, unless its Program sets another. For a PE, it is one that beats every CE's.
	LocalPref uint32
	// Learned marks routes that a PE reports from its own neighbours. With KeepsLocalPref, one that has the router's
	// local preference keeps it. StandIn marks those of no CE, whose next hops are never sent.
	Learned, KeepsLocalPref, StandIn bool
	// Server is our end of the session.
	Server netip.Addr
	// Facing holds the next hops that this CE is sent.
	Facing NextHops
	// Link and Addresses tell which next hops the CE may give.
	Link      Link
	Addresses *Addresses
	// Border removes attributes before any check.
	Border wire.Border
	// AllowASSets lets in a CE's paths that hold an AS_SET, which RFC 9774 has routers refuse.
	AllowASSets bool
	// RefusesExtendedNextHop is true while the PE could not be sent the CE's IPv4 routes that have an IPv6 next hop.
	RefusesExtendedNextHop bool
	// PathIDs is true in a network that sends some PE path identifiers (RFC 7911).
	PathIDs bool
	// LongLived is true in a network that heeds LLGR_STALE, and KeepsLongLived in one with a long-lived stale time.
	LongLived, KeepsLongLived bool
	// Override, if it is large, marks the routes that we send to PEs in overlay mode.
	Override wire.Tag

	// OTCRole is the CE's role if the rules of RFC 9234 apply to it.
	OTCRole                     configs.Role
	FilterBogons, RejectInvalid bool
	// TakesDefault lets a default route through the bogon filter.
	TakesDefault bool
	Program      *Program
	// Neutral is nil for a PE's own routes, and if no route can be neutral.
	Neutral     *Neutral
	Integration Integration
	// MaxPrefixes, unless 0, is how many routes may be accepted.
	MaxPrefixes uint32
}

// Equal reports whether two imports treat every route alike.
func (p *Import) Equal(other *Import) bool {
	return p.Settings == other.Settings && maps.Equal(p.Upstreams, other.Upstreams)
}

// Validates reports whether RPKI data can change what becomes of a route.
func (p *Import) Validates() bool { return p.RejectInvalid || p.Program != nil && p.Program.byValidity }

// byPrefix reports whether the unicast prefixes of one UPDATE can fare differently.
func (p *Import) byPrefix() bool {
	return p.FilterBogons || p.Validates() || p.Program.ByPrefix() || p.Neutral != nil
}

// OriginAS returns the AS that RPKI must vouch for, or 0 if the path ends with a set (RFC 6811 2).
func OriginAS(path wire.Path, localAS uint32) uint32 {
	if len(path) == 0 {
		return localAS
	}
	return path.Last()
}

// Validate returns a route's RPKI state. A neighbour's private AS is removed on export, so
// the records for a prefix that it originates name our AS, and that counts too (RFC 8893).
func Validate(roas *rpki.Table, prefix *wire.Prefix, path wire.Path, localAS uint32) configs.Validity {
	validity := roas.Validate(prefix, OriginAS(path, localAS))
	if validity == configs.Invalid && beginsWithPrivateAS(path) && path.Last() == path.First() &&
		!bogon.ReservedAS(localAS) {
		return roas.Validate(prefix, localAS)
	}
	return validity
}

// check says why no route with these attributes is accepted, whatever the named policies say.
// It takes a next hop that is known to be sound on trust.
func (p *Import) check(attrs wire.Attrs, soundNextHop []byte) *Refusal {
	path := attrs.Path()
	switch {
	case p.Origin && p.Override.Large && // on a CE's route, the mark is the neighbour's doing
		attrs.HasTagIn([]wire.TagRange{{Large: true, Low: p.Override.Parts, High: p.Override.Parts}}):
		return refusedOverride
	case path.Contains(p.LocalAS):
		return refusedLoop
	case !p.Origin && !p.RouteServer && path.First() != p.NeighborAS:
		cause := fmt.Sprintf("the path does not begin with AS %d (set route_server if it need not)", p.NeighborAS)
		return &Refusal{ByFirstAS, cause}
	case p.Upstreams[path.First()]:
		// As the PE's own, it would go to every peer and provider.
		return refusedPassedOn
	case !p.NextHops[attrs.Family()].IsValid():
		return refusedFamily
	case p.RefusesExtendedNextHop && attrs.HasExtendedNextHop():
		return refusedExtended
	case p.Origin || p.StandIn:
		return nil
	case !p.AllowASSets && path.HasSet():
		return refusedASSet
	case p.OTCRole != "" && p.leaked(attrs):
		return refusedLeak
	case bytes.Equal(attrs.NextHopBytes(), soundNextHop):
		return nil
	}
	if reason := p.checkNextHop(attrs.NextHop().Unmap()); reason != "" {
		return &Refusal{ByNextHop, reason}
	}
	return nil
}

// leaked applies the first two ingress rules of RFC 9234 5.
func (p *Import) leaked(attrs wire.Attrs) bool {
	asn, marked := attrs.OTC()
	return marked && (p.OTCRole == configs.Customer || p.OTCRole == configs.Peer && asn != p.NeighborAS)
}

// otcToAdd applies the third rule. It returns 0 for none.
func (p *Import) otcToAdd(attrs wire.Attrs) uint32 {
	if p.OTCRole == configs.Peer || p.OTCRole == configs.Provider {
		if _, marked := attrs.OTC(); !marked {
			return p.NeighborAS
		}
	}
	return 0
}

// lastResort reports whether the route gets local preference 0 whatever policy says (RFC 8326, RFC 9494).
// A router that has reported its own preference has made that choice already.
func (p *Import) lastResort(attrs, received wire.Attrs) bool {
	if p.KeepsLocalPref && received.HasLocalPref() && p.asksForLastResort(received) {
		return false
	}
	return p.asksForLastResort(attrs)
}

func (p *Import) asksForLastResort(attrs wire.Attrs) bool {
	return p.LongLived && attrs.HasCommunity(wire.LLGRStale) || !p.Origin && attrs.HasCommunity(wire.GracefulShutdown)
}

// usualLocalPref is the local preference where no term sets one.
func (p *Import) usualLocalPref(attrs wire.Attrs) uint32 {
	switch {
	case p.KeepsLocalPref && attrs.HasLocalPref():
		return attrs.LocalPref()
	case !p.Origin:
		return p.LocalPref
	case attrs.HasLocalPref():
		return attrs.LocalPref()
	default:
		return max(OriginLocalPref, p.LocalPref)
	}
}

// mayChangeLearnedPref reports whether import may replace a router's own preference, which must then be kept aside.
func (p *Import) mayChangeLearnedPref(attrs wire.Attrs) bool {
	return p.Learned && (!p.KeepsLocalPref || !attrs.HasLocalPref() || p.Neutral != nil && p.Neutral.Marks(attrs))
}

// multicast reports whether a prefix lies in 224.0.0.0/4 or ff00::/8. A unicast route to one is ignored (RFC 4271 6.3).
func multicast(prefix *wire.Prefix) bool {
	if prefix.Family == wire.IPv4 {
		return prefix.Bits >= 4 && prefix.Addr[0]>>4 == 0xe
	}
	return prefix.Addr[0] == 0xff
}

func anyMulticast(prefixes []wire.Prefix) bool {
	for i := range prefixes {
		if multicast(&prefixes[i]) {
			return true
		}
	}
	return false
}
