package adopt

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// hearing is what a learner knows of one family of its PE's table. The caveats
// of the stand-in tell every server of it, so the stand-in stays open when the PE is lost.
type hearing struct {
	// whole is true while some means has brought all of the table, and wasWhole once one has.
	whole, wasWhole bool
	// strangers is true if the last whole table had routes under the stand-in.
	strangers bool
	// ownInSight is true while the decision has the routes that the PE originates, and ownWasInSight once it has.
	// ownContested is true if, when that ended, a CE had a route to one of their prefixes, or if some were left out.
	ownInSight, ownWasInSight, ownContested bool
	// ownUnknown is true if an override might beat one of them that has never been in sight.
	ownUnknown bool
	// cutShort is true while max_prefixes leaves out routes that no override may beat.
	cutShort bool
}

func (h *hearing) caveats() decision.Caveats {
	switch {
	case !h.wasWhole || h.ownUnknown:
		return decision.Incomplete
	case h.whole && !h.ownContested && !h.cutShort:
		return 0
	case h.strangers || h.ownContested:
		return decision.Incomplete | decision.WasUnaccounted
	}
	return decision.Incomplete | decision.WasAccounted
}

// followHearing must see the loss of a means before its routes go.
func (l *learner) followHearing() {
	standIn := l.recipients.standIn
	if l.pe == nil || standIn == nil {
		return
	}
	for _, family := range wire.AllFamilies {
		h := &l.hearing[family]
		h.whole = l.hasWholeReport(family)
		h.cutShort = slices.ContainsFunc(l.routers, func(r *reported) bool {
			return r.overflows(family) && !r.isUpstream()
		})
		ownInSight := h.whole && l.hasOwnRoutes(family)
		switch {
		case ownInSight:
			h.strangers, h.ownContested = standIn.routes[family] > 0, l.pe.overflows(family)
		case h.ownInSight:
			l.loseOwnRoutes(family)
		case h.whole && !h.strangers && standIn.routes[family] > 0:
			// Without its session, all that FRR's BMP reports is under the stand-in.
			h.strangers = !l.bmp.frr || !h.wasWhole || len(l.unlistedPeers()) > 0
		}
		h.ownInSight, h.wasWhole = ownInSight, h.wasWhole || h.whole
		h.ownWasInSight = h.ownWasInSight || ownInSight
		h.ownUnknown = !h.ownWasInSight && l.layout().HasOverlay()
	}
}

// hasOwnRoutes reports whether a whole table includes the routes that the PE originates.
// BMP has them only in a Loc-RIB, or if the router reports itself as a peer.
func (l *learner) hasOwnRoutes(family wire.Family) bool {
	s, c := l.session, l.bmp
	switch {
	case !l.pe.heard():
		return false
	case s != nil && s.Families.Has(family):
		return s.finished.Has(family)
	case c == nil || s != nil && !(c.adjRIB|c.locRIB).Has(family):
		return true // the PE does without the family
	}
	return c.self.mentioned || c.locRIB != 0
}

// loseOwnRoutes must come before the routes that the PE originates go.
func (l *learner) loseOwnRoutes(family wire.Family) {
	h := &l.hearing[family]
	if !h.ownInSight {
		return
	}
	h.ownInSight = false
	l.core.Inspect(func(state *core.State) {
		h.ownContested = h.ownContested || l.pe.adjRIBIn.Contested(state, family)
	})
}

// overflows reports whether max_prefixes may be leaving out some of a router's routes of one family.
func (r *reported) overflows(family wire.Family) bool {
	return !r.overflowed.at.IsZero() && r.routes[family] > 0
}

// isUpstream reports whether the router is a CE that the file says is no customer.
func (r *reported) isUpstream() bool {
	return r.isCE() && (r.router.CE.Role == configs.Peer || r.router.CE.Role == configs.Provider)
}

// wasHeard reports whether the learner has ever had a whole table.
func (l *learner) wasHeard() bool {
	return l.hearing[wire.IPv4].wasWhole || l.hearing[wire.IPv6].wasWhole
}

// hasWholeReport reports whether some means has finished a family's table. A family in which
// the PE has no CE need not be reported at all.
func (l *learner) hasWholeReport(family wire.Family) bool {
	var finished, begun wire.Families
	if s := l.session; s != nil {
		finished, begun = s.finished, s.Families
	}
	c := l.bmp
	if c != nil {
		finished, begun = finished|c.whole, begun|c.adjRIB|c.locRIB
	}
	if begun.Has(family) {
		return finished.Has(family)
	}
	hasCE := slices.ContainsFunc(l.routers, func(r *reported) bool { return r.peersIn(family) })
	return !hasCE && (finished != 0 || c != nil && c.quiet())
}

// peersIn reports whether the router is a CE with an address of a family.
func (r *reported) peersIn(family wire.Family) bool {
	if !r.isCE() {
		return false
	}
	ce := r.router.CE
	return slices.ContainsFunc([]netip.Addr{ce.Address, ce.Address6, ce.NextHop, ce.NextHop6}, func(a netip.Addr) bool {
		return a.IsValid() && a.Is4() == (family == wire.IPv4)
	})
}

// unheardWarnings names the PEs, of any server, for whose sake prefixes get no override.
func unheardWarnings(state *core.State) (warnings []string) {
	warn := func(missed table.MissedPE, routes string) {
		loss := "no prefix gets an override"
		if missed.Hearing == decision.KnownByFile {
			loss = "no override goes out for its customers' prefixes (any prefix, if one lacks the key prefixes)"
		}
		warnings = append(warnings, fmt.Sprintf("no server has all the %s of PE %s, and an override might beat "+
			"a customer's or its own, so %s until it is heard (BMP alone may not show its own), "+
			"or the IGP shows it cut off, or it leaves the network file",
			routes, state.Layout.LinkName(missed.Link), loss))
	}
	v4, v6 := state.Table.Missed(wire.IPv4), state.Table.Missed(wire.IPv6)
	for _, missed := range v4 {
		if slices.Contains(v6, missed) {
			warn(missed, "routes")
		} else {
			warn(missed, "IPv4 routes")
		}
	}
	for _, missed := range v6 {
		if !slices.Contains(v4, missed) {
			warn(missed, "IPv6 routes")
		}
	}
	return warnings
}
