package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/ranking"
)

// classesPerCheck is how many classes are decided between two looks at the context.
const classesPerCheck = 256

// supposition is a state of a replica's network.
type supposition struct {
	// paths has the distances from all PEs.
	paths    *egress.Paths
	rankings *ranking.Index
	// failed holds exit links, and the own egresses of PEs that fail with all their links.
	failed []egress.ID
	// drained holds all the egresses that are drained.
	drained []egress.ID
}

// outcomeID numbers, within one outlook, a choice for every PE that many classes may share.
type outcomeID uint32

// outlook is what every PE would take for every class, once routing had settled.
type outlook struct {
	replica  *Replica
	network  *decision.Network
	rankings *ranking.Index
	failed   []bool // by PE
	// cut holds the failed links of PEs that keep their CEs. Such a PE withdraws their routes.
	cut     []decision.Link
	byClass []outcomeID
	// outcomes is by ID. Those of an outlook that fail made begin with its parent's.
	outcomes []*decision.Outcome

	ids        map[outcomeKey]outcomeID
	cache      *decision.Cache
	candidates []decision.Candidate
}

// outcomeKey is a shared outcome, before the habits and the discards are applied to it.
type outcomeKey struct {
	decided  *decision.Outcome
	droppers droppers
	habits   habits
}

// suppose decides on every class. Its only error is the context's.
func (r *Replica) suppose(ctx context.Context, s supposition) (*outlook, error) {
	network := r.network.ServingAll(s.paths)
	for link := range network.Links {
		network.Links[link].Drained = false
	}
	for _, id := range s.drained {
		network.Links[r.numbers[id]].Drained = true
	}
	o := r.newOutlook(network, s.rankings, s.failed)
	o.byClass = make([]outcomeID, len(r.classes))
	return o, o.revise(ctx, func(c classID) outcomeID { return o.decide(c, nil) })
}

// newOutlook takes over the network, and marks the failures in it.
func (r *Replica) newOutlook(network *decision.Network, rankings *ranking.Index, failed []egress.ID) *outlook {
	o := &outlook{replica: r, network: network, rankings: rankings, failed: make([]bool, len(network.PEs))}
	for _, id := range failed {
		if link := &network.Links[r.numbers[id]]; link.Origin {
			link.InSession, o.failed[link.PE] = false, true
		} else {
			link.Down = true
			if network.PEs[link.PE].Learns() {
				o.cut = append(o.cut, r.numbers[id])
			}
		}
	}
	// The outlook keeps every outcome anyway, so a limit would save nothing.
	o.ids, o.cache = map[outcomeKey]outcomeID{}, decision.NewCache(network, math.MaxInt)
	return o
}

// fail returns the outlook after further failures, which leave the IGP with these paths.
// It gives what suppose would, but decides again only where the failures can matter.
func (o *outlook) fail(ctx context.Context, paths *egress.Paths, failed ...egress.ID) (*outlook, error) {
	next := o.replica.newOutlook(o.network.ServingAll(paths), o.rankings, failed)
	next.byClass, next.outcomes = slices.Clone(o.byClass), slices.Clone(o.outcomes)
	next.cut = append(next.cut, o.cut...)
	for pe, gone := range o.failed {
		next.failed[pe] = next.failed[pe] || gone
	}
	decide := func(c classID) outcomeID { return next.decide(c, &o.outcomes[o.byClass[c]].Shortlist) }
	if next.splits(o) {
		return next, next.revise(ctx, decide)
	}
	// With the partitions as they were, a route that was nobody's option is not missed,
	// and classes that had the same options have the same again.
	const undecided, eachClass = ^outcomeID(0), ^outcomeID(0) - 1
	successors, samePaths := make([]outcomeID, len(o.outcomes)), paths.Equal(o.network.Paths)
	for id, before := range o.outcomes {
		switch {
		case before.Shortlist.Originated, before.Shortlist.Contingent,
			slices.ContainsFunc(before.Shortlist.Options, next.unusable):
			successors[id] = eachClass
		case samePaths:
			successors[id] = outcomeID(id)
		default:
			successors[id] = undecided
		}
	}
	return next, next.revise(ctx, func(c classID) outcomeID {
		successor := &successors[o.byClass[c]]
		switch *successor {
		case eachClass:
			return decide(c)
		case undecided:
			*successor = decide(c)
		}
		return *successor
	})
}

func (o *outlook) unusable(option decision.Option) bool { return !o.network.Usable(option.Link) }

// splits reports whether two PEs that have not failed could reach each other before, and now can't.
func (o *outlook) splits(before *outlook) bool {
	became := map[int]int{}
	for pe := range decision.PE(len(o.failed)) {
		if !o.works(pe) {
			continue
		}
		was, is := before.network.Partition(pe), o.network.Partition(pe)
		if other, seen := became[was]; seen && other != is {
			return true
		}
		became[was] = is
	}
	return false
}

func (o *outlook) revise(ctx context.Context, outcomeOf func(classID) outcomeID) error {
	for c := range o.byClass {
		if c%classesPerCheck == 0 && giveway.Check(ctx) != nil {
			break
		}
		o.byClass[c] = outcomeOf(classID(c))
	}
	return ctx.Err()
}

// decide takes the class's last shortlist under the same rankings, if there is one.
func (o *outlook) decide(number classID, last *decision.Shortlist) outcomeID {
	c := &o.replica.classes[number]
	o.candidates = o.candidates[:0]
	for _, route := range c.routes {
		if slices.Contains(o.cut, route.link) {
			continue
		}
		attrs := o.replica.attrs.Get(route.attrs)
		o.candidates = append(o.candidates, decision.Candidate{Link: route.link, Attrs: attrs})
	}
	outcome := o.cache.Decide(decision.Rules{Rankings: o.rankings, Last: last}, &c.prefix, o.candidates)
	key := outcomeKey{outcome, c.droppers, c.habits}
	id, known := o.ids[key]
	if !known {
		id = outcomeID(len(o.outcomes))
		o.ids[key], o.outcomes = id, append(o.outcomes, c.droppers.apply(c.habits.apply(o.network, outcome)))
	}
	return id
}

// choices returns, by PE, the link that it takes for a class, NoLink or Discarded.
// The caller must not change the slice.
func (o *outlook) choices(c classID) []decision.Link { return o.outcomes[o.byClass[c]].Choices }

// works reports whether a PE is in the network and not supposed to fail. The choices of any other mean nothing.
func (o *outlook) works(pe decision.PE) bool { return !o.failed[pe] && !o.network.PEs[pe].Absent }
