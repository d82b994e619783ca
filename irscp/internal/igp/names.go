package igp

import (
	"net/netip"
	"strings"

	"github.com/irscp/irscp/configs"
)

// Names recognises the network's PEs among an IGP's routers. It is immutable.
type Names struct {
	byRouterID, byAddress map[netip.Addr]string
	byName                map[string]string
	// withDelays is true if the network routes by latency. Otherwise topologies leave it out.
	withDelays bool
	// tooLarge is set if the network has too many PEs for any topology.
	tooLarge error
}

// NewNames maps IGP routers to PEs' names: by router_id, address, address6, or
// host name in any letter case. Other routers keep their host name or ID.
func NewNames(network *configs.Network) *Names {
	n := &Names{byRouterID: map[netip.Addr]string{}, byAddress: map[netip.Addr]string{}, byName: map[string]string{}}
	n.withDelays, n.tooLarge = network.UsesLatencies(), network.CheckDistances()
	for _, pe := range network.PEs {
		n.byName[strings.ToLower(pe.Name)] = pe.Name
		n.byRouterID[pe.RouterID], n.byAddress[pe.Address], n.byAddress[pe.Address6] = pe.Name, pe.Name, pe.Name
	}
	delete(n.byRouterID, netip.Addr{})
	delete(n.byAddress, netip.Addr{})
	return n
}

func (n *Names) isPE(name string) bool { return n.byName[strings.ToLower(name)] != "" }

// find returns the PE that a name or an address stands for, or "".
func (n *Names) find(text string) string {
	address, err := netip.ParseAddr(strings.Trim(text, "[]"))
	if err != nil {
		return n.byName[strings.ToLower(text)]
	}
	if pe := n.byRouterID[address.Unmap()]; pe != "" {
		return pe
	}
	return n.byAddress[address.Unmap()]
}

// evidence says how surely a router is a PE. Less is surer.
type evidence int

const (
	byRouterID evidence = iota
	byAddress
	byHostName
	// byStub grows by the stub's cost: a router may advertise its neighbour's address too, at the link's cost.
	byStub
)

// claim is a router's best reason to be taken for a PE. With no reason, pe is empty.
type claim struct {
	pe       string
	evidence evidence
}

func (c *claim) consider(pe string, e evidence) {
	if pe != "" && (c.pe == "" || e < c.evidence || e == c.evidence && pe < c.pe) {
		*c = claim{pe, e}
	}
}

func (n *Names) considerAddress(c *claim, address netip.Addr) {
	c.consider(n.byRouterID[address], byRouterID)
	c.consider(n.byAddress[address], byAddress)
}

// assign names the routers of one IGP, which are keyed by ID. No two get the
// same name, which would join them: a PE's name goes to its surest claimant, and
// to none if there are several.
func (n *Names) assign(routers map[string]*router) map[string]string {
	surest, claimants, users := map[string]evidence{}, map[claim]int{}, map[string]int{}
	for id, r := range routers {
		if best, known := surest[r.pe]; !known || r.evidence < best {
			surest[r.pe] = r.evidence
		}
		claimants[r.claim]++
		users[strings.ToLower(r.hostName)]++
		users[id]++
	}
	names := make(map[string]string, len(routers))
	for id, r := range routers {
		switch {
		case r.pe != "" && r.evidence == surest[r.pe] && claimants[r.claim] == 1:
			names[id] = r.pe
		case r.hostName != "" && users[strings.ToLower(r.hostName)] == 1 && n.find(r.hostName) == "":
			names[id] = r.hostName
		case n.find(id) != "":
			names[id] = "router:" + id
		default:
			names[id] = id
		}
	}
	return names
}
