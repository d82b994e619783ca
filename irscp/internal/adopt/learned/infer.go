package learned

import (
	"cmp"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Rival is a route that a router could have chosen.
type Rival struct {
	Exit Exit
	// Attrs has the routers' own local preference if Reported is set.
	// Assumed is the one that IRSCP gives it, unless it is neutral.
	Attrs    wire.Attrs
	Reported bool
	Assumed  uint32
	// Originated marks a route of the router's own, and External one that it has by eBGP.
	Originated, External bool
	Distance             egress.Distance
}

// Infer runs BGP's ordinary decision (RFC 4271 9.1.2) as far as it can be
// known, and returns the rivals that then tie. It reuses their memory.
func Infer(rivals []Rival) []Rival {
	// Every maker prefers a route that the router originates, by weight or by protocol.
	rivals = keepLowest(rivals, func(r *Rival) int { return lowIf(r.Originated) })
	rivals = keepLowest(Finalists(rivals), func(r *Rival) int { return lowIf(r.External) })
	return keepLowest(rivals, func(r *Rival) egress.Distance { return r.Distance })
}

// Finalists runs those steps of Infer that are the same at every router.
func Finalists(rivals []Rival) []Rival {
	// The routers' scale of preferences may not be ours, so the two are never mixed.
	if slices.ContainsFunc(rivals, func(r Rival) bool { return !r.Reported }) {
		rivals = keepLowest(rivals, func(r *Rival) uint32 { return ^r.Assumed })
	} else {
		rivals = keepLowest(rivals, func(r *Rival) uint32 { return ^r.Attrs.LocalPref() })
	}
	rivals = keepLowest(rivals, func(r *Rival) uint16 { return r.Attrs.PathLength() })
	rivals = keepLowest(rivals, func(r *Rival) wire.Origin { return r.Attrs.Origin() })
	return keepLowestMEDs(rivals)
}

// Step is one of a router's decision.
type Step uint8

// The steps, in their order.
const (
	ByOwnRoute Step = iota
	ByLocalPref
	ByPathLength
	ByOrigin
	ByMED
	ByExternal
	// ByReflector is not the router's own, and Compare never gives it.
	ByReflector
	ByDistance
	// ByTie stands for all the later steps, which can't be known.
	ByTie
)

// Compare returns the first step of Infer that parts two routes, and whether the first route wins it.
func Compare(a, b *Rival) (step Step, wins bool) {
	localPref, med := cmp.Compare(b.Assumed, a.Assumed), 0
	if a.Reported && b.Reported {
		localPref = cmp.Compare(b.Attrs.LocalPref(), a.Attrs.LocalPref())
	}
	if a.Attrs.Path().First() == b.Attrs.Path().First() {
		med = cmp.Compare(a.Attrs.MED(), b.Attrs.MED())
	}
	for step, order := range [...]int{
		ByOwnRoute:   lowIf(a.Originated) - lowIf(b.Originated),
		ByLocalPref:  localPref,
		ByPathLength: cmp.Compare(a.Attrs.PathLength(), b.Attrs.PathLength()),
		ByOrigin:     cmp.Compare(a.Attrs.Origin(), b.Attrs.Origin()),
		ByMED:        med,
		ByExternal:   lowIf(a.External) - lowIf(b.External),
		ByDistance:   cmp.Compare(a.Distance, b.Distance),
	} {
		if order != 0 {
			return Step(step), order < 0
		}
	}
	return ByTie, false
}

func lowIf(preferred bool) int {
	if preferred {
		return 0
	}
	return 1
}

func keepLowest[K cmp.Ordered](rivals []Rival, key func(*Rival) K) []Rival {
	var lowest K
	kept := 0
	for i := range rivals {
		k := key(&rivals[i])
		if i == 0 || k < lowest {
			lowest, kept = k, 0
		}
		if k == lowest {
			rivals[kept] = rivals[i]
			kept++
		}
	}
	return rivals[:kept]
}

func keepLowestMEDs(rivals []Rival) []Rival {
	slices.SortStableFunc(rivals, func(a, b Rival) int {
		byNeighborAS := cmp.Compare(a.Attrs.Path().First(), b.Attrs.Path().First())
		return cmp.Or(byNeighborAS, cmp.Compare(a.Attrs.MED(), b.Attrs.MED()))
	})
	kept := rivals[:0]
	for _, r := range rivals {
		last := len(kept) - 1
		if last < 0 || kept[last].Attrs.Path().First() != r.Attrs.Path().First() ||
			kept[last].Attrs.MED() == r.Attrs.MED() {
			kept = append(kept, r)
		}
	}
	return kept
}

// ExitAt returns the exit of a known egress.
func ExitAt(link decision.Link) Exit { return Exit{link, decision.NoLink} }
