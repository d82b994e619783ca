package egress

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// routers is the graph that is searched. It numbers the PEs first, then the core routers.
// It has the links that exist in both directions, and the cheapest of parallel ones.
type routers struct {
	// names has each router's first spelling, and byName has them in lower case.
	names  []string
	byName map[string]int
	// stated has, by router, the cheapest adjacency to each neighbour, in their order.
	// links has those that have a reverse, at what a path pays for them.
	stated, links [][]link
	noTransit     []bool
	// leftOut says, by PE, whether the topology does not know of it.
	leftOut []bool
	// hasDelays is true if the topology gives a latency between any two of its routers.
	hasDelays bool
}

// link is one direction of an IGP link, kept with the router that it leaves.
type link struct {
	to      int
	cost    Distance
	latency time.Duration
}

func newRouters(network *Network, topology Topology) *routers {
	r := &routers{byName: map[string]int{}, leftOut: make([]bool, len(network.PEs()))}
	for _, pe := range network.PEs() {
		r.number(pe.Name)
	}
	for _, adjacency := range topology.Adjacencies {
		from, to := r.number(adjacency.From), r.number(adjacency.To)
		if from != to {
			r.stated[from] = append(r.stated[from], link{to: to, cost: Distance(adjacency.Cost)})
		}
	}
	for from, links := range r.stated {
		slices.SortFunc(links, func(a, b link) int { return cmp.Or(a.to-b.to, cmp.Compare(a.cost, b.cost)) })
		r.stated[from] = slices.CompactFunc(links, func(a, b link) bool { return a.to == b.to })
	}
	for _, name := range topology.LeftOut(network) {
		r.leftOut[r.number(name)] = true
	}
	for _, name := range topology.NoTransit {
		r.noTransit[r.number(name)] = true
	}
	surcharge := map[int]Distance{}
	for _, name := range topology.Overloaded {
		surcharge[r.number(name)] = OverloadCost
	}
	r.links = make([][]link, len(r.names))
	for from, links := range r.stated {
		for _, l := range links {
			if linkTo(r.stated[l.to], from) != nil {
				r.links[from] = append(r.links[from], link{to: l.to, cost: l.cost + surcharge[l.to]})
			}
		}
	}
	r.setDelays(topology.Delays)
	return r
}

// number adds the router if it is new.
func (r *routers) number(name string) int {
	router, known := r.find(name)
	if !known {
		router = len(r.names)
		r.byName[strings.ToLower(name)] = router
		r.names, r.stated, r.noTransit = append(r.names, name), append(r.stated, nil), append(r.noTransit, false)
	}
	return router
}

func (r *routers) find(name string) (router int, known bool) {
	router, known = r.byName[strings.ToLower(name)]
	return router, known
}

// findEnds reports whether the graph has both routers.
func (r *routers) findEnds(fromName, toName string) (from, to int, known bool) {
	from, knownFrom := r.find(fromName)
	to, knownTo := r.find(toName)
	return from, to, knownFrom && knownTo
}

// linkTo returns the one of a router's links that leads to a neighbour, or nil.
func linkTo(links []link, to int) *link {
	if at, found := slices.BinarySearchFunc(links, to, func(l link, to int) int { return l.to - to }); found {
		return &links[at]
	}
	return nil
}

// onward returns the links by which a path from source, once it has come to a router, may leave it.
func (r *routers) onward(source, router int) []link {
	if router != source && r.noTransit[router] {
		return nil
	}
	return r.links[router]
}
