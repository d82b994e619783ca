// Package layout works out all that a server derives from one version of the network file: its routers, the numbers
// of their links, and their compiled policies.
//
// A Layout never changes, so anybody may read it without a lock. A reload makes another and puts that in force.
package layout

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/mesh"
	"github.com/irscp/irscp/irscp/internal/modules"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/ranking"
)

// Options say which server a layout is for. They are the same for all of a server's layouts.
type Options struct {
	// Server picks one of the network's servers. It may be empty if there is only one.
	Server string
	// SharedStore says that all the servers read one store, even if the file names no etcd.
	SharedStore bool
	// Offline gives the server no routers of its own.
	Offline bool
}

// Numbering gives each of some egresses a number that lasts as long as the server.
// It returns the egresses by number, among them those of earlier networks.
type Numbering func([]egress.ID) ([]egress.ID, error)

// Layout is one version of the network file, as one server sees it.
type Layout struct {
	Config  *configs.Network
	Self    configs.Server
	Network *egress.Network
	// Roster finds the routers that stored records name.
	Roster *ranking.Roster
	// SharedStore is true if all the network's servers read the same rankings.
	SharedStore bool
	// Outline is what the servers compare, to notice that their files disagree.
	Outline  mesh.Outline
	Policies *policy.Library
	// Modules is nil unless the file has integrated.modules.
	Modules *modules.Set

	// Links numbers the network's egresses, and the stand-ins of its PEs in shadow or overlay mode.
	Links map[egress.ID]decision.Link
	// IDs and Egresses are by those numbers, and also describe the egresses that have left the network.
	IDs      []egress.ID
	Egresses []policy.Egress

	// Routers lists the PEs and then the CEs, in the order of the file.
	Routers []*Router
	// Local holds those of them whose routes this server hears at first hand.
	Local []*Router
	// StandIns has, for each of this server's PEs in shadow or overlay mode, the router
	// that stands for its unknown neighbours. They are in neither of the lists above.
	StandIns []*Router

	overall   overall
	byKey     map[Key]*Router
	addresses *policy.Addresses
	// linksAt holds the CEs' links of each PE, in order of ID.
	linksAt    map[netip.Addr][]egress.ID
	shadowPE   *configs.PE
	superseded chan struct{}
}

// New reuses what has not changed since the layout before, which may be nil.
func New(config *configs.Network, options Options, number Numbering, before *Layout) (*Layout, error) {
	before = cmp.Or(before, new(Layout))
	self, err := config.Server(options.Server)
	if err != nil {
		return nil, err
	}
	network, err := config.Egresses()
	if err != nil {
		return nil, err
	}
	policies, err := policy.Compile(config, before.Policies)
	if err != nil {
		return nil, err
	}
	inUse := standInsOf(config)
	for _, link := range network.Links() {
		inUse = append(inUse, link.ID)
	}
	slices.SortFunc(inUse, egress.ID.Compare)
	ids, err := number(inUse)
	if err != nil {
		return nil, err
	}
	l := &Layout{
		Config:      config,
		Self:        self,
		Network:     network,
		Roster:      newRoster(config, network),
		SharedStore: options.SharedStore || len(config.Servers) == 1 || len(config.Store.Etcd) > 0,
		Outline:     mesh.OutlineOf(config),
		Policies:    policies,
		Modules:     modules.New(config, network, before.Modules),
		Links:       map[egress.ID]decision.Link{},
		IDs:         ids,
		Egresses:    make([]policy.Egress, len(ids)),
		overall:     overallOf(config),
		byKey:       map[Key]*Router{},
		addresses:   policy.NewAddresses(config, before.addresses),
		linksAt:     map[netip.Addr][]egress.ID{},
		superseded:  make(chan struct{}),
	}
	copy(l.Egresses, before.Egresses)
	for link, id := range ids {
		if _, used := slices.BinarySearchFunc(inUse, id, egress.ID.Compare); used {
			l.Links[id] = decision.Link(link)
		}
	}
	for _, link := range network.Links() {
		if !link.ID.IsOrigin() {
			l.linksAt[link.ID.PE] = append(l.linksAt[link.ID.PE], link.ID)
		}
	}
	l.addRouters(options.Offline)
	l.addStandIns()
	return l, nil
}

// Superseded closes once a reload has put another layout in force, and has finished.
func (l *Layout) Superseded() <-chan struct{} { return l.superseded }

// Supersede is for the reload that replaces the layout.
func (l *Layout) Supersede() { close(l.superseded) }

// EgressOf returns the zero ID for decision.NoLink, and egress.Blackhole for a discard route.
func (l *Layout) EgressOf(link decision.Link) egress.ID {
	switch link {
	case decision.NoLink:
		return egress.ID{}
	case decision.Discarded:
		return egress.Blackhole
	}
	return l.IDs[link]
}

// LinkName returns the name by which users know a link's egress.
func (l *Layout) LinkName(link decision.Link) string { return l.Network.EgressName(l.EgressOf(link)) }

// LinksOf leaves out the egresses that the network lacks.
func (l *Layout) LinksOf(ids []egress.ID) []decision.Link {
	var links []decision.Link
	for _, id := range ids {
		if link, known := l.Links[id]; known {
			links = append(links, link)
		}
	}
	return links
}

// LocalAddress returns the server's address in a neighbour's family, if it has one.
func (l *Layout) LocalAddress(remote netip.Addr) netip.Addr {
	for _, address := range AddressesOf(l.Self) {
		if address.BitLen() == remote.BitLen() {
			return address
		}
	}
	return netip.Addr{}
}

// AddressesOf lists a server's one or two addresses.
func AddressesOf(server configs.Server) []netip.Addr {
	if server.Address6.IsValid() && server.Address6 != server.Address {
		return []netip.Addr{server.Address, server.Address6}
	}
	return []netip.Addr{server.Address}
}

// RouterIDOf returns the BGP identifier of a server.
func RouterIDOf(server configs.Server) netip.Addr { return cmp.Or(server.RouterID, server.Address) }
