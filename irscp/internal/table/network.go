package table

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// ErrTooManyLinks reports that every link number is in use.
var ErrTooManyLinks = errors.New("the server has known more than 32,768 egresses since it started")

// Config describes the network that a table decides for.
type Config struct {
	Network *egress.Network
	// Served says, by position in the network, which PEs this server decides for. Paths need only their distances.
	Served []bool
	Paths  *egress.Paths
	// Customers holds the links to CEs with that role.
	Customers map[egress.ID]bool
	// Treatments is by the address of a PE.
	Treatments map[netip.Addr]Treatment
	// StandIns holds those of the PEs in shadow or overlay mode.
	StandIns []egress.ID
	// EmergencyDistance and Modules are as in decision.Network.
	EmergencyDistance egress.Distance
	Modules           []decision.Module
}

// Treatment is what a PE is sent. The zero value is every route, and no more.
type Treatment struct {
	// A Shadow PE is sent nothing. An Overlay PE chooses for itself, except for the prefixes that it is Steered on.
	Shadow, Overlay bool
	// Lingers is as in decision.PEState.
	Lingers bool
	// BackupPath asks for a served PE's backup paths.
	BackupPath bool
	// Customers is as in decision.Network.
	Customers decision.PrefixList
}

// Number returns the number of an egress, which the network need not have.
func (t *Table) Number(id egress.ID) (decision.Link, error) {
	if link, known := t.numbers[id]; known {
		return link, nil
	}
	if len(t.links) == decision.MaxLinks {
		return decision.NoLink, ErrTooManyLinks
	}
	t.numbers[id] = decision.Link(len(t.links))
	t.links = append(t.links, linkSources{})
	t.network.Links = append(t.network.Links, decision.LinkState{
		ID: id, Absent: true, Origin: id.IsOrigin(), StandIn: id.IsStandIn(),
	})
	return t.numbers[id], nil
}

// Egress returns the egress that a number stands for.
func (t *Table) Egress(link decision.Link) egress.ID { return t.network.Links[link].ID }

// Absent reports whether the network lacks the egress. Its routes are kept, and never used.
func (t *Table) Absent(link decision.Link) bool { return t.network.Links[link].Absent }

// PEOf returns the PE at which a link of the network leaves.
func (t *Table) PEOf(link decision.Link) decision.PE { return t.network.Links[link].PE }

// PELink returns the own egress of the PE at which a link leaves.
func (t *Table) PELink(link decision.Link) decision.Link { return t.network.Links[link].PELink }

// Serves reports whether the table decides for a PE.
func (t *Table) Serves(pe decision.PE) bool { return t.network.PEs[pe].Served }

// PEAddresses returns the address of each PE that the table has known, by number.
func (t *Table) PEAddresses() []netip.Addr {
	addresses := make([]netip.Addr, len(t.network.PEs))
	for pe := range addresses {
		addresses[pe] = t.network.PEs[pe].Address
	}
	return addresses
}

// CopyNetwork returns the state of the network, for the caller to keep.
func (t *Table) CopyNetwork() *decision.Network { return t.network.Clone() }

// Paths returns the IGP that the table decides by.
func (t *Table) Paths() *egress.Paths { return t.network.Paths }

// SetPaths decides by a new IGP.
func (t *Table) SetPaths(paths *egress.Paths) Sweep {
	if paths.Equal(t.network.Paths) {
		return finished
	}
	t.network.Paths = paths
	t.outcomes.version++
	return t.because(ByIGP, decision.NoLink, t.Scan(t.reconsider))
}

// Configure decides for another network, each of whose egresses Number must have accepted.
// A planned change that is under way goes on with its steps.
func (t *Table) Configure(config Config) Sweep {
	n := &t.network
	before, missedAny := n.Clone(), t.missesAny()
	t.place(n, config)
	t.changed.follow(len(n.PEs))
	t.served = nil
	var wantBackupPaths []decision.PE
	for _, described := range config.Network.PEs() {
		pe := t.PEOf(t.numbers[egress.Origin(described.Address)])
		if !n.PEs[pe].Served {
			continue
		}
		t.served = append(t.served, pe)
		if config.Treatments[described.Address].BackupPath {
			wantBackupPaths = append(wantBackupPaths, pe)
		}
	}
	backupsChanged := t.followBackupPaths(wantBackupPaths)
	// What a missed PE's customers may announce bears on prefixes at any link.
	if !backupsChanged && slices.Equal(before.PEs, n.PEs) && before.EmergencyDistance == n.EmergencyDistance &&
		before.Paths.Equal(n.Paths) && slices.Equal(before.Modules, n.Modules) && !missedAny && !t.missesAny() {
		return t.because(ByReload, decision.NoLink, Deferred(func() Sweep {
			return t.reconsiderLinks(func(link decision.Link) bool {
				if int(link) >= len(before.Links) {
					return false
				}
				was, is := &before.Links[link], &n.Links[link]
				return was.Absent != is.Absent || was.Customer != is.Customer
			})
		}))
	}
	t.outcomes.followPEs()
	change := comparePEs(before.PEs, n.PEs)
	return t.because(ByReload, decision.NoLink, Chain(t.Scan(func(id rib.PrefixID) {
		t.reconsider(id)
		if t.state(id).rollingOut() {
			t.restage(id, change)
		}
	}), t.dropUnwantedBackupPaths))
}

// Suppose returns the network as Configure would leave it. Sessions, drains and caveats are as they are now.
func (t *Table) Suppose(config Config) *decision.Network {
	n := t.network.Clone()
	t.place(n, config)
	return n
}

// place fits the table's network, or a copy of it, to a configuration.
func (t *Table) place(n *decision.Network, config Config) {
	t.placePEs(n, config)
	t.placeLinks(n, config)
	n.Paths, n.EmergencyDistance, n.Modules = config.Paths, config.EmergencyDistance, config.Modules
	n.AllShadow = !slices.ContainsFunc(n.PEs, func(pe decision.PEState) bool { return !pe.Absent && !pe.Shadow })
	n.AnyOverlay = slices.ContainsFunc(n.PEs, func(pe decision.PEState) bool { return pe.Overlay })
}

func (t *Table) placePEs(n *decision.Network, config Config) {
	numbers := map[netip.Addr]decision.PE{}
	n.Customers = map[decision.PE]decision.PrefixList{}
	for pe, was := range n.PEs {
		numbers[was.Address] = decision.PE(pe)
		n.PEs[pe] = decision.PEState{Address: was.Address, Link: was.Link, Absent: true}
	}
	for position, described := range config.Network.PEs() {
		pe, known := numbers[described.Address]
		if !known {
			pe = decision.PE(len(n.PEs))
			n.PEs = append(n.PEs, decision.PEState{})
		}
		link, treatment := t.numbers[egress.Origin(described.Address)], config.Treatments[described.Address]
		n.PEs[pe] = decision.PEState{
			Address: described.Address, Link: link, Position: position, Served: config.Served[position],
			Shadow: treatment.Shadow, Overlay: treatment.Overlay, Lingers: treatment.Lingers,
		}
		n.Links[link].PE = pe
		if n.PEs[pe].Learns() {
			n.PEs[pe].StandIn, n.Customers[pe] = t.numbers[egress.StandIn(described.Address)], treatment.Customers
		}
	}
}

func (t *Table) placeLinks(n *decision.Network, config Config) {
	for link := range n.Links {
		n.Links[link].Absent = true
	}
	ids := slices.Clone(config.StandIns)
	for _, described := range config.Network.Links() {
		ids = append(ids, described.ID)
	}
	slices.SortFunc(ids, egress.ID.Compare)
	for position, id := range ids {
		l := &n.Links[t.numbers[id]]
		l.PELink = t.numbers[egress.Origin(id.PE)]
		l.PE, l.Position, l.Absent = n.Links[l.PELink].PE, uint16(position), false
		l.Customer = config.Customers[id]
	}
}
