package layout

import (
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/modules"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Import returns the import policy of a router's routes.
func (l *Layout) Import(r *Router) *policy.Import {
	config := l.Config
	imports := &policy.Import{Settings: policy.Settings{
		LocalAS:     config.ASN,
		Origin:      r.IsPE(),
		NextHops:    policy.PENextHops(r.PE),
		Server:      l.LocalAddress(r.Address),
		LongLived:   l.LongLivedRestart(),
		PathIDs:     l.overall.hasBackupPaths,
		Integration: l.Policies.IntegrationFrom(r.CE),
		MaxPrefixes: r.MaxPrefixes(),
	}}
	imports.KeepsLongLived = imports.LongLived && config.GracefulRestart.LongLived > 0
	if l.overall.hasOverlay {
		imports.Override = wire.Tag(config.Overlay.Community)
	}
	if r.IsPE() {
		imports.LocalPref = max(policy.OriginLocalPref, l.overall.aboveEveryCE)
		imports.Upstreams = l.overall.upstreams[r.PE.Name]
		return imports
	}
	ce := r.CE
	imports.NeighborAS = ce.ASN
	imports.RouteServer = ce.RouteServer
	imports.LocalPref = ce.LocalPref
	imports.Link, imports.Addresses = policy.LinkOf(ce, r.PE), l.addresses
	imports.Border = policy.BorderOf(ce)
	imports.AllowASSets = ce.AllowASSets
	imports.Facing = policy.CENextHops(ce, r.PE)
	imports.OTCRole = otcRole(ce)
	imports.FilterBogons, imports.TakesDefault = ce.FilterBogons, ce.TakesDefault
	imports.RejectInvalid = config.RPKI.RejectInvalid && len(config.RPKI.Caches) > 0
	imports.Program = l.Policies.Import(ce)
	imports.Neutral = l.Policies.Neutral()
	if r.Learned() {
		l.deferToRouter(imports, r)
	}
	return imports
}

// deferToRouter lifts the rules that follow from a role, and the checks that the PE has made on its own session.
func (l *Layout) deferToRouter(imports *policy.Import, r *Router) {
	imports.Learned, imports.KeepsLocalPref, imports.StandIn = true, !r.CE.StatesLocalPref, r.IsStandIn()
	imports.RouteServer, imports.OTCRole = true, ""
	// A router may set that community itself.
	imports.Border.StopsRPKIState = slices.Contains(r.CE.DropAttributes, configs.RPKIState)
	if r.IsStandIn() && !l.HasFullMode() {
		// Nobody is sent these routes, so even one with our AS in its path can compete, as it does at the router.
		imports.LocalAS, imports.RejectInvalid = 0, false
	}
}

// LongLivedRestart reports whether the network heeds LLGR_STALE, as a speaker must that offers
// long-lived graceful restart (RFC 9494 4.3), even for no time.
func (l *Layout) LongLivedRestart() bool {
	return l.Config.GracefulRestart.Enabled
}

// otcRole takes a route server for a provider, since RFC 9234 5 treats their routes alike.
func otcRole(ce *configs.CE) configs.Role {
	switch {
	case ce.BGPRoles != configs.RolesOn && ce.BGPRoles != configs.RolesStrict:
		return ""
	case ce.RouteServer:
		return configs.Provider
	default:
		return ce.Role
	}
}

// Export says what a router is sent, as far as the network file does. The table knows the number of its PE.
func (l *Layout) Export(r *Router, pe decision.PE) export.Neighbor {
	receiver := export.Neighbor{PE: pe, Link: r.Link}
	if r.IsPE() {
		receiver.Export = policy.ExportToPE(r.PE, l.Config.Overlay)
		receiver.ConfinesBogons = receiver.Overlay && l.Config.FilterBogons
		receiver.Integration = l.Policies.IntegrationTo(nil)
		return receiver
	}
	receiver.Export = policy.ExportToCE(r.CE, l.Policies.Export(r.CE), l.Config.ASN)
	receiver.Integration = l.Policies.IntegrationTo(r.CE)
	receiver.NextHops = policy.CENextHops(r.CE, r.PE)
	receiver.Interval = r.CE.AdvertisementInterval
	receiver.Format.PrependAS = l.Config.ASN
	if l.Modules != nil && r.CE.Integrated.Sends() {
		receiver.Modules = l.Modules
		receiver.Entry = modules.Entry(r.CE)
	}
	return receiver
}

// policyEgress is what export policy must know of the routes that leave by the router's link.
func (l *Layout) policyEgress(r *Router) policy.Egress {
	var own *policy.OwnRoutes
	var farEnd policy.FarEnd
	if r.IsPE() {
		own = l.Policies.OwnRoutes(r.PE)
	} else {
		farEnd = policy.FarEndOf(r.CE, r.PE)
	}
	return policy.Egress{
		Own:      own,
		FarEnd:   farEnd,
		PE:       r.PE.Address,
		NextHops: policy.PENextHops(r.PE),
		Mode:     r.Mode(),
		Origin:   r.IsPE(),
		Customer: !r.IsPE() && r.CE.Role == configs.Customer,
	}
}
