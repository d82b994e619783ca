package egress

import "slices"

// Partitions returns the number of IGP partitions that hold a PE.
func (p *Paths) Partitions() int { return p.partitions }

// Partition returns the number of the PE's partition, counted from 0 in order of their first PE.
// All the PEs of a partition reach each other.
func (p *Paths) Partition(pe int) int { return p.partition[pe] }

// Borders reports whether two PEs reach each other although their partitions differ.
// Then one of them carries no transit, and stands between the two.
func (p *Paths) Borders(a, b int) bool { return p.borders[[2]int{a, b}] }

// HasBorders reports whether Borders holds for any two PEs.
func (p *Paths) HasBorders() bool { return len(p.borders) > 0 }

// findPartitions takes first the PEs that paths may cross, for which the partitions are plain. Each of the
// others then joins the largest one that it reaches all of, and those that are left out join the largest of all.
func (p *Paths) findPartitions(graph *routers) {
	pes := len(p.partition)
	var partitions [][]int
	placed := make([]bool, pes)
	for pe := range pes {
		if placed[pe] || graph.leftOut[pe] || graph.noTransit[pe] {
			continue
		}
		members := slices.DeleteFunc(graph.reached(pe), func(other int) bool { return graph.noTransit[other] })
		for _, member := range members {
			placed[member] = true
		}
		partitions = append(partitions, members)
	}
	reached := map[int][]int{}
	for pe := range pes {
		if placed[pe] || graph.leftOut[pe] {
			continue
		}
		reached[pe] = graph.reached(pe)
		partitions = joinLargest(partitions, []int{pe}, func(member int) bool {
			_, found := slices.BinarySearch(reached[pe], member)
			return found
		})
	}
	var leftOut []int
	for pe := range pes {
		if graph.leftOut[pe] {
			leftOut = append(leftOut, pe)
		}
	}
	if len(leftOut) > 0 {
		partitions = joinLargest(partitions, leftOut, func(int) bool { return true })
	}

	slices.SortFunc(partitions, func(a, b []int) int { return slices.Min(a) - slices.Min(b) })
	p.partitions, p.borders = len(partitions), map[[2]int]bool{}
	for number, members := range partitions {
		for _, pe := range members {
			p.partition[pe] = number
		}
	}
	for pe, others := range reached {
		for _, other := range others {
			if p.partition[pe] != p.partition[other] {
				p.borders[[2]int{pe, other}], p.borders[[2]int{other, pe}] = true, true
			}
		}
	}
}

// joinLargest adds PEs to the first of the largest partitions whose members they all reach, or else to a new one.
func joinLargest(partitions [][]int, pes []int, reaches func(member int) bool) [][]int {
	chosen := -1
	for i, members := range partitions {
		larger := chosen < 0 || len(members) > len(partitions[chosen])
		if larger && !slices.ContainsFunc(members, func(member int) bool { return !reaches(member) }) {
			chosen = i
		}
	}
	if chosen < 0 {
		return append(partitions, pes)
	}
	partitions[chosen] = append(partitions[chosen], pes...)
	return partitions
}

// reached returns, in order, the PEs to which one has a path, itself included.
func (r *routers) reached(from int) (pes []int) {
	seen := map[int]bool{from: true}
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		if queue[0] < len(r.leftOut) {
			pes = append(pes, queue[0])
		}
		for _, l := range r.onward(from, queue[0]) {
			if !seen[l.to] {
				seen[l.to], queue = true, append(queue, l.to)
			}
		}
	}
	slices.Sort(pes)
	return pes
}
