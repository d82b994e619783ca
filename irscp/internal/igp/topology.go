// Package igp follows the network's IGP. It turns what each source says into a topology: IRSCP's own document,
// FRR's OSPF database, and BGP-LS. Those readers do no I/O. A Follower gives them their input, shares the newest
// topology with the other servers, and has the table decide by it.
//
// Every topology is sorted and has one adjacency for each pair of routers and
// direction, so that equal ones compare equal. Its names are printable.
package igp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/irscp/irscp/egress"
)

const (
	// MaxAdjacencies bounds a topology. Each direction of a link counts.
	MaxAdjacencies = 200_000
	// MaxNameLength bounds a router's name, in bytes.
	MaxNameLength = 128
)

var errTooManyAdjacencies = fmt.Errorf("the topology has more than %d adjacencies", MaxAdjacencies)

// finish puts a topology in its one form, and refuses it if it would cut every PE off.
func (n *Names) finish(t egress.Topology) (egress.Topology, error) {
	unifySpelling(t)
	latencies := cheapestLatencies(t)
	t.Adjacencies = slices.DeleteFunc(t.Adjacencies, func(a egress.Adjacency) bool { return a.From == a.To })
	slices.SortFunc(t.Adjacencies, func(a, b egress.Adjacency) int {
		return cmp.Or(compareEnds(a, b), cmp.Compare(a.Cost, b.Cost))
	})
	t.Adjacencies = slices.CompactFunc(t.Adjacencies, func(a, b egress.Adjacency) bool {
		return compareEnds(a, b) == 0
	})
	if len(t.Delays) > 0 {
		t.Delays = latencies.along(t.Adjacencies)
	}
	t.Overloaded, t.NoTransit = sortedSet(t.Overloaded), sortedSet(t.NoTransit)
	t.Isolated = sortedSet(unlinked(t.Isolated, t.Adjacencies))

	switch {
	case n.tooLarge != nil:
		return egress.Topology{}, n.tooLarge
	case len(t.Adjacencies) == 0:
		return egress.Topology{}, errors.New("the topology has no links")
	case len(t.Adjacencies) > MaxAdjacencies:
		return egress.Topology{}, errTooManyAdjacencies
	case len(t.Overloaded) > MaxAdjacencies:
		return egress.Topology{}, fmt.Errorf("the topology has more than %d overloaded routers", MaxAdjacencies)
	case max(len(t.NoTransit), len(t.Isolated)) > MaxAdjacencies:
		return egress.Topology{}, fmt.Errorf("no_transit and isolated may each list %d routers", MaxAdjacencies)
	}
	appears := false
	for _, a := range t.Adjacencies {
		if n.isPE(a.From) || n.isPE(a.To) {
			appears = true
			reverse := egress.Adjacency{From: a.To, To: a.From}
			if _, twoWay := slices.BinarySearchFunc(t.Adjacencies, reverse, compareEnds); twoWay {
				return t, nil
			}
		}
	}
	if appears {
		return egress.Topology{}, errors.New("no PE has a link in both directions")
	}
	return egress.Topology{}, fmt.Errorf("no PE appears among the topology's routers, such as %q: "+
		"give each PE the name, address or router_id that it has in the IGP", t.Adjacencies[0].From)
}

// sortedSet is nil for no names.
func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// unlinked returns the routers that are in no adjacency.
func unlinked(routers []string, adjacencies []egress.Adjacency) []string {
	left := map[string]bool{}
	for _, name := range routers {
		left[name] = true
	}
	for _, a := range adjacencies {
		delete(left, a.From)
		delete(left, a.To)
	}
	return slices.Collect(maps.Keys(left))
}

func compareEnds(a, b egress.Adjacency) int {
	if a.From != b.From {
		return strings.Compare(a.From, b.From)
	}
	return strings.Compare(a.To, b.To)
}

// unifySpelling gives names that differ only in letter case one spelling, whatever their order.
func unifySpelling(t egress.Topology) {
	each := func(visit func(name *string)) {
		for i := range t.Adjacencies {
			visit(&t.Adjacencies[i].From)
			visit(&t.Adjacencies[i].To)
		}
		for _, names := range [][]string{t.Overloaded, t.NoTransit, t.Isolated} {
			for i := range names {
				visit(&names[i])
			}
		}
	}
	spelling := map[string]string{}
	each(func(name *string) {
		key := strings.ToLower(*name)
		spelling[key] = max(spelling[key], *name)
	})
	each(func(name *string) { *name = spelling[strings.ToLower(*name)] })
}
