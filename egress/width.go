package egress

import (
	"cmp"
	"math"
	"slices"
	"strconv"
)

// Width is what a link or a path can carry, in bits per second.
type Width uint64

// Unbounded is the width of a path on which no link has a known capacity.
const Unbounded Width = math.MaxUint64

// Capacity is the width of one direction of an IGP link.
type Capacity struct {
	From, To string
	Width    Width
}

// Width returns the capacity of the narrowest link on any cheapest path to a PE, since a flow may be hashed to
// any of them. The distances from the first PE must have been computed. It is Unbounded where there is no path.
func (p *Paths) Width(from, to int) Width {
	if p.width == nil {
		return Unbounded
	}
	return p.width[from][to]
}

// boundedLink is a link whose capacity is known.
type boundedLink struct {
	from int
	link
	width Width
}

// boundedLinks returns them narrowest first.
func (r *routers) boundedLinks(capacities []Capacity) (bounded []boundedLink) {
	byEnds := map[[2]int]Width{}
	for _, capacity := range capacities {
		if from, to, known := r.findEnds(capacity.From, capacity.To); known {
			byEnds[[2]int{from, to}] = capacity.Width
		}
	}
	for ends, width := range byEnds {
		if l := linkTo(r.links[ends[0]], ends[1]); l != nil {
			bounded = append(bounded, boundedLink{ends[0], *l, width})
		}
	}
	slices.SortFunc(bounded, func(a, b boundedLink) int { return cmp.Compare(a.width, b.width) })
	return bounded
}

// widths floods the cheapest links from each bounded one, narrowest first, so that each router is reached once.
func (s *search) widths(bounded []boundedLink) []Width {
	widths := slices.Repeat([]Width{Unbounded}, len(s.best))
	var flood func(router int, width Width)
	flood = func(router int, width Width) {
		if widths[router] <= width {
			return
		}
		widths[router] = width
		for _, l := range s.onward(s.source, router) {
			if s.takes(router, l) {
				flood(l.to, width)
			}
		}
	}
	for _, b := range bounded {
		if s.takes(b.from, b.link) && s.onward(s.source, b.from) != nil {
			flood(b.to, b.width)
		}
	}
	return slices.Clone(widths[:len(s.leftOut)])
}

// String writes the width in its largest decimal unit, such as "2.5Gbps".
func (w Width) String() string {
	if w == Unbounded {
		return "unbounded"
	}
	rate, units := float64(w), []string{"", "k", "M", "G", "T"}
	for ; rate >= 1000 && len(units) > 1; units = units[1:] {
		rate /= 1000
	}
	return strconv.FormatFloat(rate, 'g', 7, 64) + units[0] + "bps"
}
