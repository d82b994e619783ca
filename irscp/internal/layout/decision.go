package layout

import (
	"net/netip"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/table"
)

// TableConfig returns what the table decides by. It computes shortest paths, so call it outside the core's lock.
func (l *Layout) TableConfig(topology egress.Topology) table.Config {
	served := make([]bool, len(l.Network.PEs()))
	for position, pe := range l.Network.PEs() {
		served[position] = l.ServedPE(pe.Address) != nil
	}
	customers := map[egress.ID]bool{}
	treatments := map[netip.Addr]table.Treatment{}
	learnedCEs := map[*configs.PE][]*configs.CE{}
	for _, r := range l.Routers {
		if !r.IsPE() && !r.Second && r.Learned() {
			learnedCEs[r.PE] = append(learnedCEs[r.PE], r.CE)
		}
	}
	for _, r := range l.Routers {
		if r.IsPE() {
			treatments[r.Address] = table.Treatment{
				Shadow:     r.Mode() == configs.Shadow,
				Overlay:    r.Mode() == configs.Overlay,
				Lingers:    r.Mode() == configs.Overlay && l.KeepsRoutes(r.PE) && len(l.Config.Servers) > 1,
				BackupPath: r.PE.BackupPath && !r.Mode().Learns(),
				Customers:  customersAmong(learnedCEs[r.PE]),
			}
		} else if r.CE.Role == configs.Customer {
			customers[r.Egress()] = true
		}
	}
	deciders := l.decisionModules()
	// A decision module weighs what every PE would take, and so needs the distances from all.
	needed := func(pe int) bool { return served[pe] || deciders != nil }
	return table.Config{
		Network:           l.Network,
		Served:            served,
		Paths:             egress.ShortestPathsFrom(l.Network, topology, needed),
		Customers:         customers,
		Treatments:        treatments,
		StandIns:          standInsOf(l.Config),
		EmergencyDistance: egress.Distance(l.Config.IGP.EmergencyDistance),
		Modules:           deciders,
	}
}

func customersAmong(ces []*configs.CE) decision.PrefixList {
	if prefixes := policy.CustomerPrefixesOf(ces); prefixes != nil {
		return prefixes
	}
	return nil
}

// decisionModules returns those that the network file asks for. The first that lists a prefix decides it.
func (l *Layout) decisionModules() []decision.Module {
	if l.Config.PartlyShadowed() {
		return nil
	}
	deciders := l.Modules.Deciders()
	if neutral := l.Policies.Neutral(); neutral != nil {
		byLatency := decision.LatencyHops{Quantum: l.Config.Latency.Quantum}
		deciders = append(deciders, decision.Module{Selector: neutral, Scorer: byLatency, SetsPreference: true})
	}
	return deciders
}

// ShadowPE returns the first PE in shadow mode, or nil. Such a PE would not follow a drain, so none has any effect.
func (l *Layout) ShadowPE() *configs.PE { return l.shadowPE }

// DrainedBy returns the CEs' links that a drain takes out of use: the one that it names, or all of a PE's.
// The caller must not change them.
func (l *Layout) DrainedBy(target egress.ID) []egress.ID {
	switch {
	case l.shadowPE != nil || !l.Network.Has(target):
		return nil
	case target.IsOrigin():
		return l.linksAt[target.PE]
	}
	return []egress.ID{target}
}
