package configs

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/egress"
)

// IGP is the network's interior topology.
type IGP struct {
	// Links is the topology until a live feed brings one.
	Links []IGPLink
	// EmergencyDistance is the distance past which a PE gives up its ranked exit; zero is never.
	EmergencyDistance uint64
	// MaxAge is how long a feed that is pushed or read from a file stays fresh.
	MaxAge time.Duration
	// OSPFFile, if set, is a file that something else keeps filled with FRR's OSPF database.
	OSPFFile string
	BGPLS    []LinkStateFeed
}

// LinkStateFeed is a router that sends the IGP's topology by BGP-LS, over iBGP.
// If it has a PE's address, it does so on that PE's session.
type LinkStateFeed struct {
	Name    string
	Address netip.Addr
	Port    uint16
	Passive bool
	// Servers names the servers that it peers with.
	Servers   []string
	Transport Transport
}

// IGPLink joins two routers in both directions. A name that is no PE's is a core router.
type IGPLink struct {
	A, B    string
	Cost    uint32
	Latency time.Duration
	// Capacity, unless zero, bounds the width of the paths that cross the link.
	Capacity Bandwidth
}

// Topology returns the IGP's links, each in both directions, with their Delays and Capacities if the network
// routes by them.
func (n *Network) Topology() egress.Topology {
	var topology egress.Topology
	for _, link := range n.IGP.Links {
		topology.Adjacencies = append(topology.Adjacencies,
			egress.Adjacency{From: link.A, To: link.B, Cost: link.Cost},
			egress.Adjacency{From: link.B, To: link.A, Cost: link.Cost})
	}
	topology.Capacities = n.Capacities()
	if n.UsesLatencies() {
		topology.Delays = n.Delays()
	}
	return topology
}

// Delays returns the latencies of the IGP's links, each in both directions, whether or not the
// network routes by them. Of parallel links it takes the cheapest, and then the quickest.
func (n *Network) Delays() []egress.Delay {
	links := slices.Clone(n.IGP.Links)
	slices.SortStableFunc(links, func(a, b IGPLink) int {
		return cmp.Or(cmp.Compare(a.Cost, b.Cost), cmp.Compare(a.Latency, b.Latency))
	})
	var delays []egress.Delay
	taken, lowestCost := map[[2]string]bool{}, map[[2]string]uint32{}
	for _, link := range links {
		ends := [2]string{min(link.A, link.B), max(link.A, link.B)}
		if _, parallel := lowestCost[ends]; !parallel {
			lowestCost[ends] = link.Cost
		}
		if !taken[ends] && link.Latency > 0 && link.Cost == lowestCost[ends] {
			taken[ends] = true
			delays = append(delays,
				egress.Delay{From: link.A, To: link.B, Latency: link.Latency},
				egress.Delay{From: link.B, To: link.A, Latency: link.Latency})
		}
	}
	return delays
}

// Capacities returns those of the IGP's links, each in both directions, if the network routes by width.
// Of parallel links it takes the cheapest, and then the narrowest.
func (n *Network) Capacities() (capacities []egress.Capacity) {
	if !n.UsesModule(ModuleWidthLength) {
		return nil
	}
	width := func(link IGPLink) egress.Width { return cmp.Or(egress.Width(link.Capacity), egress.Unbounded) }
	links, taken := slices.Clone(n.IGP.Links), map[[2]string]bool{}
	slices.SortStableFunc(links, func(a, b IGPLink) int {
		return cmp.Or(cmp.Compare(a.Cost, b.Cost), cmp.Compare(width(a), width(b)))
	})
	for _, link := range links {
		ends := [2]string{min(link.A, link.B), max(link.A, link.B)}
		if !taken[ends] && link.Capacity > 0 {
			capacities = append(capacities,
				egress.Capacity{From: link.A, To: link.B, Width: width(link)},
				egress.Capacity{From: link.B, To: link.A, Width: width(link)})
		}
		taken[ends] = true
	}
	return capacities
}

func igpSection() *section {
	link := &section{title: "a link", keys: []key{
		{name: "a", need: "the end a", parse: scalar(parseName)},
		{name: "b", need: "the end b", parse: scalar(parseName)},
		{name: "cost", fallback: "1", parse: whole(0, math.MaxUint32)},
		{name: "latency", parse: duration(0)},
		{name: "capacity", parse: scalar(parseBandwidth)},
	}}
	feed := &section{title: "a BGP-LS feed", keys: []key{
		nameKey, addressKey, portKey, passiveKey, serversKey, transportKey,
	}}
	return &section{title: "igp", implied: true, keys: []key{
		{name: "links", list: true, section: link},
		{name: "emergency_distance", parse: whole(0, math.MaxUint32)},
		{name: "max_age", fallback: "5m", parse: duration(time.Millisecond)},
		{name: "ospf_file", path: true, parse: scalar(parseText)},
		{name: "bgp_ls", list: true, section: feed},
	}}
}

// CheckDistances returns an error if the network has too many PEs for its servers to follow an IGP.
// A question or a decision module has a server keep the distance between every two.
func (n *Network) CheckDistances() error {
	const maxPEs = 5000
	if len(n.PEs) > maxPEs {
		return fmt.Errorf("the network has %d PEs; with an IGP topology, the limit is %d", len(n.PEs), maxPEs)
	}
	return nil
}

// checkLinks also gives each router one spelling: its PE's, or else its first.
func (c *checker) checkLinks() {
	err := c.network.CheckDistances()
	if err != nil && len(c.network.IGP.Links) > 0 {
		c.add(c.places[string(entryOf("igp/links", 0))], "%v", err)
	}
	spelling := map[string]string{}
	for _, name := range c.pes.names {
		spelling[strings.ToLower(name)] = name
	}
	for i := range c.network.IGP.Links {
		link := &c.network.IGP.Links[i]
		for _, end := range []*string{&link.A, &link.B} {
			lower := strings.ToLower(*end)
			if spelling[lower] == "" {
				spelling[lower] = *end
			}
			*end = spelling[lower]
		}
		if link.A != "" && link.A == link.B {
			c.add(c.at(entryOf("igp/links", i), "b"), "the link joins %q to itself", link.A)
		}
	}
}

func (c *checker) checkFeeds() {
	pes := map[netip.Addr]PE{}
	for _, pe := range c.network.PEs {
		pes[pe.Address] = pe
	}
	for i := range c.network.IGP.BGPLS {
		e, feed := entryOf("igp/bgp_ls", i), &c.network.IGP.BGPLS[i]
		feed.Servers = c.resolveServers(e, feed.Servers)
		if pe, shared := pes[feed.Address]; shared && feed.Address.IsValid() {
			delete(pes, feed.Address) // a second feed there is a duplicate
			c.checkFeedOnPE(e, feed, pe)
			continue
		}
		c.checkOneSource(e+"/transport", "password")
		c.claimRouter(e, feed.Name, feed.Address, netip.Addr{})
		if j := slices.IndexFunc(c.network.Servers, func(s Server) bool { return s.has(feed.Address) }); j >= 0 {
			c.add(c.at(e, "address"), "duplicate address %q: it is already used by server %q",
				feed.Address, c.network.Servers[j].Name)
		} else {
			c.checkSessions(c.at(e, "address"), feed.Servers, netip.AddrPortFrom(feed.Address, feed.Port), feed.Passive)
		}
	}
}

// checkFeedOnPE gives a feed the settings of the session that carries it.
func (c *checker) checkFeedOnPE(e entry, feed *LinkStateFeed, pe PE) {
	if !strings.EqualFold(feed.Name, pe.Name) {
		claim(c, c.routerNames, "name", strings.ToLower(feed.Name), c.at(e, "name"))
	}
	for key, same := range map[string]bool{
		"port":      feed.Port == pe.Port,
		"passive":   feed.Passive == pe.Passive,
		"transport": feed.Transport == pe.Transport,
		"servers":   slices.Equal(slices.Sorted(slices.Values(feed.Servers)), slices.Sorted(slices.Values(pe.Servers))),
	} {
		if c.has(e, key) && !same {
			c.add(c.at(e, key), "the feed uses the session of PE %q, whose %s is not the same: leave it out here",
				pe.Name, key)
		}
	}
	feed.Port, feed.Passive, feed.Servers, feed.Transport = pe.Port, pe.Passive, slices.Clone(pe.Servers), pe.Transport
}

// igpWarnings catches misspelt names, each of which would silently be a new core router.
func (n *Network) igpWarnings() []string {
	if len(n.IGP.Links) == 0 {
		return nil
	}
	neighbours := map[string][]string{}
	for _, link := range n.IGP.Links {
		a, b := strings.ToLower(link.A), strings.ToLower(link.B)
		neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
	}
	var warnings []string
	reached, firstLinked := map[string]bool{}, ""
	for _, pe := range n.PEs {
		switch name := strings.ToLower(pe.Name); {
		case neighbours[name] == nil:
			warnings = append(warnings, fmt.Sprintf("PE %q is in none of igp.links, "+
				"so it counts as far from every other PE", pe.Name))
		case firstLinked == "":
			firstLinked = pe.Name
			flood(neighbours, name, reached)
		case !reached[name]:
			warnings = append(warnings, fmt.Sprintf("igp.links has no path between PEs %q and %q, "+
				"so neither partition uses the other's egresses", firstLinked, pe.Name))
			flood(neighbours, name, reached)
		}
	}
	for _, ce := range n.CEs {
		if neighbours[strings.ToLower(ce.Name)] != nil {
			warnings = append(warnings, fmt.Sprintf("igp.links takes %q for a core router, though a CE has that name",
				ce.Name))
		}
	}
	return warnings
}

// flood marks every router that a path joins to the start.
func flood(neighbours map[string][]string, start string, reached map[string]bool) {
	reached[start] = true
	for queue := []string{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if !reached[next] {
				reached[next], queue = true, append(queue, next)
			}
		}
	}
}
