package egress_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/irscp/irscp/egress"
)

// pathsOf takes a PE that is in no adjacency to be cut off.
func pathsOf(t *testing.T, pes int, adjacencies ...egress.Adjacency) *egress.Paths {
	t.Helper()
	network, err := egress.NewNetwork(numberedPEs(pes), nil)
	if err != nil {
		t.Fatal(err)
	}
	topology := egress.Topology{Adjacencies: adjacencies}
	topology.Isolated = topology.LeftOut(network)
	return egress.ShortestPaths(network, topology)
}

func TestWithoutATopologyAllPEsAreEquallyFar(t *testing.T) {
	paths := pathsOf(t, 3)
	if paths.Partitions() != 1 || paths.Partition(2) != 0 || paths.Distance(0, 2) != 0 {
		t.Errorf("%d partitions, distance %d", paths.Partitions(), paths.Distance(0, 2))
	}
}

func TestOneWayLinksJoinNothing(t *testing.T) {
	paths := pathsOf(t, 3,
		egress.Adjacency{From: "pe0", To: "pe1"}, egress.Adjacency{From: "pe1", To: "pe2"}, egress.Adjacency{From: "pe2", To: "pe0"})
	if paths.Partitions() != 3 || paths.Distance(0, 1) != egress.Unreachable {
		t.Errorf("%d partitions, distance %d", paths.Partitions(), paths.Distance(0, 1))
	}
}

// floydWarshall is the plain twin of ShortestPaths, over the cheapest adjacency of each direction.
func floydWarshall(routers int, costs map[[2]int]egress.Distance) map[[2]int]egress.Distance {
	distances := map[[2]int]egress.Distance{}
	for ends, cost := range costs {
		if _, twoWay := costs[[2]int{ends[1], ends[0]}]; twoWay {
			distances[ends] = cost
		}
	}
	for router := range routers {
		distances[[2]int{router, router}] = 0
	}
	for via := range routers {
		for pair := range routers * routers {
			from, to := pair/routers, pair%routers
			in, hasIn := distances[[2]int{from, via}]
			out, hasOut := distances[[2]int{via, to}]
			if direct, known := distances[[2]int{from, to}]; hasIn && hasOut && (!known || in+out < direct) {
				distances[[2]int{from, to}] = in + out
			}
		}
	}
	return distances
}

func TestShortestPathsAgreeWithFloydWarshall(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		pes := 1 + random.IntN(6)
		routers := pes + random.IntN(4) // the rest are core routers
		costs := map[[2]int]egress.Distance{}
		var adjacencies []egress.Adjacency
		for range 1 + random.IntN(routers*routers) {
			ends := [2]int{random.IntN(routers), random.IntN(routers)}
			cost := []uint32{0, 1, 5, 20, math.MaxUint32}[random.IntN(5)]
			adjacencies = append(adjacencies, egress.Adjacency{From: fmt.Sprint("pe", ends[0]), To: fmt.Sprint("PE", ends[1]), Cost: cost})
			if known, ok := costs[ends]; !ok || egress.Distance(cost) < known {
				costs[ends] = egress.Distance(cost)
			}
		}
		paths, distances := pathsOf(t, pes, adjacencies...), floydWarshall(routers, costs)
		partitions := map[int]bool{}
		for pair := range pes * pes {
			from, to := pair/pes, pair%pes
			want, joined := distances[[2]int{from, to}]
			if !joined {
				want = egress.Unreachable
			}
			partition := paths.Partition(from)
			if paths.Distance(from, to) != want || (partition == paths.Partition(to)) != joined || partition >= paths.Partitions() {
				t.Fatalf("seed %d: from %d to %d is %d, want %d; partitions %d and %d",
					seed, from, to, paths.Distance(from, to), want, partition, paths.Partition(to))
			}
			partitions[partition] = true
		}
		if len(partitions) != paths.Partitions() {
			t.Fatalf("seed %d: %d partitions, want %d", seed, paths.Partitions(), len(partitions))
		}
	}
}

// A search that allocates for each router or link is what makes a change of the IGP slow.
func TestShortestPathsAllocateOnlyTheirRows(t *testing.T) {
	const pes = 100
	network, err := egress.NewNetwork(numberedPEs(pes), nil)
	if err != nil {
		t.Fatal(err)
	}
	var topology egress.Topology
	for pair := range pes * pes {
		from, to := fmt.Sprint("pe", pair/pes), fmt.Sprint("pe", pair%pes)
		topology.Adjacencies = append(topology.Adjacencies, egress.Adjacency{From: from, To: to, Cost: uint32(pair % 97)})
	}
	allocations := func(wanted int) float64 {
		return testing.AllocsPerRun(1, func() {
			egress.ShortestPathsFrom(network, topology, func(pe int) bool { return pe < wanted })
		})
	}
	if each := (allocations(pes) - allocations(1)) / pes; each > 2 {
		t.Errorf("the distances from each further PE take %.1f allocations", each)
	}
}
