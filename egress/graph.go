package egress

import "slices"

// Graph is a topology with the routers along its shortest paths, for showing to people.
type Graph struct {
	// routers is numbered as in the searched graph.
	routers     []string
	adjacencies []Adjacency
	// previous holds, by PE and router, the router before that one on the way from the PE, or -1.
	previous [][]int32
}

// NewGraph finds the shortest paths from all the network's PEs.
func NewGraph(network *Network, topology Topology) *Graph {
	graph := newRouters(network, topology)
	g := &Graph{routers: graph.names}
	if len(topology.Adjacencies) == 0 {
		return g
	}
	for from, links := range graph.stated {
		for _, l := range links {
			g.adjacencies = append(g.adjacencies, Adjacency{g.routers[from], g.routers[l.to], uint32(l.cost)})
		}
	}
	paths := &Paths{partition: make([]int, len(network.PEs()))}
	paths.findPartitions(graph)
	search := newSearch(graph)
	for from := range network.PEs() {
		search.from(from)
		previous := search.fewestHops()
		for to := range network.PEs() {
			if paths.assumed(graph, from, to) {
				previous[to] = int32(from)
			}
		}
		g.previous = append(g.previous, previous)
	}
	return g
}

// fewestHops walks the cheapest paths breadth first, and returns the router before each, or -1.
func (s *search) fewestHops() []int32 {
	previous := slices.Repeat([]int32{-1}, len(s.best))
	for queue := []int{s.source}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, l := range s.onward(s.source, at) {
			if previous[l.to] < 0 && s.takes(at, l) {
				previous[l.to], queue = int32(at), append(queue, l.to)
			}
		}
	}
	return previous
}

// Adjacencies returns the cheapest adjacency from each router to each of its neighbours, with
// one spelling for each name, those from PEs first. The caller must not change the slice.
func (g *Graph) Adjacencies() []Adjacency { return g.adjacencies }

// Path returns the routers from one PE to another, both included, or nil if there is no path. It
// numbers PEs as Network.PEs does. Of equally short paths it takes one with the fewest hops, always the same.
func (g *Graph) Path(from, to int) []string {
	routers := []string{g.routers[to]}
	for at := to; at != from; routers = append(routers, g.routers[at]) {
		if g.previous == nil {
			at = from
		} else if at = int(g.previous[from][at]); at < 0 {
			return nil
		}
	}
	slices.Reverse(routers)
	return routers
}
