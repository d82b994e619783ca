package egress

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

// Distance is the IGP cost of a path.
type Distance uint64

// Unreachable is the distance between PEs that no path joins.
const Unreachable Distance = math.MaxUint64

// Adjacency is one direction of an IGP link. A name that is no PE's is a core router.
type Adjacency struct {
	From, To string
	Cost     uint32
}

// Topology is the IGP's graph. With no adjacencies, every PE is reachable and equally far.
// Otherwise a PE that is in no adjacency, and is not Isolated, is left out: it is far from all others, but not cut off.
type Topology struct {
	Adjacencies []Adjacency
	// Overloaded names the routers that ask to be avoided. A path pays OverloadCost to enter one.
	Overloaded []string
	// NoTransit names the routers at which a path may begin or end, but which it never crosses.
	NoTransit []string `json:"no_transit,omitempty"`
	// Isolated names the PEs that are cut off if they are in no adjacency.
	Isolated []string `json:",omitempty"`
	// Delays holds the latencies that are known. A link with none takes no time, and of several the last counts.
	Delays []Delay `json:",omitempty"`
	// Capacities holds the widths that are known. A link with none bounds no path, and of several the last counts.
	// A topology's JSON can be pushed to a server, which takes capacities only from the network file.
	Capacities []Capacity `json:"-"`
}

// LeftOut names, in the network's order, the PEs that the topology leaves out.
func (t Topology) LeftOut(network *Network) (names []string) {
	if len(t.Adjacencies) == 0 {
		return nil
	}
	known := map[string]bool{}
	for _, adjacency := range t.Adjacencies {
		known[strings.ToLower(adjacency.From)], known[strings.ToLower(adjacency.To)] = true, true
	}
	for _, name := range t.Isolated {
		known[strings.ToLower(name)] = true
	}
	for _, pe := range network.PEs() {
		if !known[strings.ToLower(pe.Name)] {
			names = append(names, pe.Name)
		}
	}
	return names
}

// OverloadCost is more than any one link costs in OSPF or IS-IS.
const OverloadCost Distance = 1 << 24

// The distance and the latency to and from a PE that the topology leaves out are more than those of any real path.
const (
	LeftOutDistance Distance = 1 << 32
	LeftOutLatency           = time.Second
)

// Paths holds the partitions of a topology and the shortest distances between
// its PEs, which it numbers as Network.PEs does.
type Paths struct {
	partition  []int
	partitions int
	borders    map[[2]int]bool
	distance   [][]Distance      // nil when all PEs are equally far
	latency    [][]time.Duration // nil when the topology has no delays
	width      [][]Width         // nil when it has no capacities
}

// ShortestPaths computes the distances between all the network's PEs. Only
// links that exist in both directions count.
func ShortestPaths(network *Network, topology Topology) *Paths {
	return ShortestPathsFrom(network, topology, func(int) bool { return true })
}

// ShortestPathsFrom computes the partitions of all PEs, but the distances only from the wanted ones.
func ShortestPathsFrom(network *Network, topology Topology, wanted func(pe int) bool) *Paths {
	count := len(network.PEs())
	paths := &Paths{partition: make([]int, count), partitions: 1}
	if len(topology.Adjacencies) == 0 || count == 0 {
		return paths
	}
	graph := newRouters(network, topology)
	paths.findPartitions(graph)
	paths.distance = make([][]Distance, count)
	if graph.hasDelays {
		paths.latency = make([][]time.Duration, count)
	}
	bounded := graph.boundedLinks(topology.Capacities)
	if len(bounded) > 0 {
		paths.width = make([][]Width, count)
	}
	search := newSearch(graph)
	for from := range count {
		if !wanted(from) {
			continue
		}
		search.from(from)
		paths.distance[from] = search.distances()
		if paths.latency != nil {
			paths.latency[from] = search.latencies()
		}
		if paths.width != nil {
			paths.width[from] = search.widths(bounded)
		}
		for to := range count {
			if !paths.assumed(graph, from, to) {
				continue
			}
			paths.distance[from][to] = LeftOutDistance
			if paths.latency != nil {
				paths.latency[from][to] = LeftOutLatency
			}
		}
	}
	return paths
}

// DistancesFrom returns those from any router of the topology to each PE, or nil if it has no router of that name.
func DistancesFrom(network *Network, topology Topology, router string) []Distance {
	graph := newRouters(network, topology)
	from, known := graph.find(router)
	if !known {
		return nil
	}
	search := newSearch(graph)
	search.from(from)
	return search.distances()
}

// assumed reports whether two PEs are taken to reach each other only because the topology leaves one out.
func (p *Paths) assumed(graph *routers, from, to int) bool {
	return from != to && (graph.leftOut[from] || graph.leftOut[to]) && p.partition[from] == p.partition[to]
}

// Equal reports whether two Paths have the same partitions, distances, latencies and widths.
func (p *Paths) Equal(other *Paths) bool {
	return slices.Equal(p.partition, other.partition) && maps.Equal(p.borders, other.borders) &&
		slices.EqualFunc(p.distance, other.distance, slices.Equal) &&
		slices.EqualFunc(p.latency, other.latency, slices.Equal) && slices.EqualFunc(p.width, other.width, slices.Equal)
}

// Distance returns the cost of the shortest path to a PE, from one whose distances were computed.
func (p *Paths) Distance(from, to int) Distance {
	if p.distance == nil {
		return 0
	}
	return p.distance[from][to]
}
