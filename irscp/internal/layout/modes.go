package layout

import (
	"fmt"
	"net/netip"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

// CheckRanking refuses what must not be stored, even by force.
func (l *Layout) CheckRanking(r *ranking.Ranking) error {
	if err := r.Check(); err != nil {
		return err
	}
	return CheckModes(l.Config, r)
}

// CheckStored returns an error unless a record's ranking, once it has followed its routers,
// would be accepted again, whatever it moves.
func CheckStored(config *configs.Network, record ranking.Record) error {
	network, err := config.Egresses()
	if err != nil {
		return err
	}
	fit := newRoster(config, network).Fit(record)
	if _, err := ranking.Resolve(record.Name(), fit.Followed.Document(network), network); err != nil {
		return err
	}
	if len(fit.Lost) > 0 {
		return &ranking.InvalidError{Rule: -1, Cause: "the network file lacks " + fit.Lost[0]}
	}
	return CheckModes(config, fit.Followed)
}

func newRoster(config *configs.Network, network *egress.Network) *ranking.Roster {
	asns := map[string]uint32{}
	for _, ce := range config.CEs {
		asns[ce.Name] = ce.ASN
	}
	return ranking.NewRoster(network, asns)
}

// CheckModes returns a *ranking.InvalidError if PEs in the network's modes could not follow the ranking safely.
func CheckModes(config *configs.Network, r *ranking.Ranking) error {
	var overlay string
	shadow := map[netip.Addr]string{}
	for _, pe := range config.PEs {
		if pe.Mode == configs.Shadow {
			shadow[pe.Address] = pe.Name
		} else if pe.Mode == configs.Overlay && overlay == "" {
			overlay = pe.Name
		}
	}
	if len(shadow) == len(config.PEs) || overlay == "" && len(shadow) == 0 {
		return nil
	}
	// fault says what is wrong with listing an egress, if anything.
	fault := func(id egress.ID, override bool) string {
		if id == egress.Blackhole && overlay != "" {
			return fmt.Sprintf("lists blackhole, which can't work while %s is in overlay mode: "+
				"an override can't take away a route that the router learns itself", overlay)
		}
		if pe, idle := shadow[id.PE]; idle && override {
			return fmt.Sprintf("has override and lists %s, which leaves at %s: in shadow mode that PE does not follow "+
				"the ranking, and could send the traffic back", egressName(config, id), pe)
		}
		return ""
	}
	for id, override := range r.Egresses() {
		if fault(id, override) != "" {
			return firstFault(r, fault)
		}
	}
	return nil
}

// firstFault reads the rules, which only a ranking that has a fault is worth.
func firstFault(r *ranking.Ranking, fault func(id egress.ID, override bool) string) error {
	for i, rule := range r.Rules() {
		for id := range rule.Orders.Each(netip.Addr{}) { // by RC-1, every order lists the same
			if cause := fault(id, rule.Orders.Override()); cause != "" {
				return &ranking.InvalidError{Rule: i, Cause: cause}
			}
		}
	}
	return nil
}

func egressName(config *configs.Network, id egress.ID) string {
	network, err := config.Egresses()
	if err != nil {
		return id.String()
	}
	return network.EgressName(id)
}
