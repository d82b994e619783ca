package ranking

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
)

// checkConsistency checks RC-1 and RC-2 over every order, even one that no PE
// follows, since a PE that joins later may.
func (r *resolver) checkConsistency(ctx context.Context, rule int, orders *draft) error {
	first := r.idsOf(orders.written[0])
	place := make(map[int]int, len(first))
	for i, number := range orders.written[0].numbers {
		place[number] = i
	}
	sequences := make([][]int, len(orders.written))
	for i, order := range orders.written {
		sequences[i] = make([]int, 0, len(order.numbers))
		for _, number := range order.numbers {
			n, listed := place[number]
			if !listed {
				return r.explainRC1(rule, orders, i, 0)
			}
			sequences[i] = append(sequences[i], n)
		}
		if len(order.numbers) < len(first) {
			return r.explainRC1(rule, orders, 0, i)
		}
	}
	exits := make([]int, len(first))
	for i, id := range first {
		exits[i] = none
		if id != egress.Blackhole {
			exits[i], _ = orders.find(id.PE)
		}
	}
	c, found, err := findConflict(ctx, sequences, exits)
	if found {
		return r.explainRC2(rule, orders, c.order, first[c.preferred], first[c.other])
	}
	return err
}

// follower returns a PE that follows an order, as a name and as the subject of a sentence.
func (r *resolver) follower(orders *draft, index int) (name, subject string) {
	order := orders.written[index]
	if len(order.pes) > 0 {
		name = r.peName(order.pes[0])
		return name, name
	}
	if !order.star {
		return everyPE, fmt.Sprintf("a PE that is added to order %d", index+1)
	}
	for _, pe := range r.pes() {
		if _, named := orders.find(pe.Address); !named {
			return pe.Name, r.subject(orders, pe.Address)
		}
	}
	return everyPE, `a PE that joins later (through "*")`
}

func (r *resolver) subject(orders *draft, pe netip.Addr) string {
	if i, named := orders.find(pe); !named && orders.written[i].star {
		return r.peName(pe) + ` (through "*")`
	}
	return r.peName(pe)
}

func (r *resolver) explainRC1(rule int, orders *draft, having, lacking int) error {
	listed := map[egress.ID]bool{}
	for _, id := range r.idsOf(orders.written[lacking]) {
		listed[id] = true
	}
	missing := r.egressNames(slices.DeleteFunc(r.idsOf(orders.written[having]), func(id egress.ID) bool { return listed[id] }))
	has, hasSubject := r.follower(orders, having)
	lacks, lacksSubject := r.follower(orders, lacking)
	return &InconsistencyError{
		Position:   r.placesOf(rule, lacking).start,
		Constraint: "RC-1",
		Rule:       rule,
		PEs:        []string{has, lacks},
		Egresses:   missing,
		Cause: fmt.Sprintf("%s lists %s, but %s does not. Every order of a rule must list the same egresses",
			hasSubject, abridge(missing), lacksSubject),
	}
}

func (r *resolver) explainRC2(rule int, orders *draft, index int, preferred, other egress.ID) error {
	ids := r.idsOf(orders.written[index])
	name, subject := r.follower(orders, index)
	first, second, exit := r.egressName(preferred), r.egressName(other), r.peName(preferred.PE)
	err := &InconsistencyError{
		Position:   element(r.placesOf(rule, index).egresses, slices.Index(ids, preferred)),
		Constraint: "RC-2",
		Rule:       rule,
		PEs:        []string{name, exit},
		Egresses:   []string{first, second},
		Hops:       []string{name, exit},
		Cause: fmt.Sprintf("%s puts %s before %s, but %s leaves at %s, which puts %s first",
			subject, first, second, first, r.subject(orders, preferred.PE), second),
	}
	if name == everyPE {
		name = "that PE"
	}
	condition := fmt.Sprintf("With only %s and %s up", first, second)
	if other == egress.Blackhole {
		condition = fmt.Sprintf("With only %s up", first)
	} else if firstUp(ids, preferred, other) == egress.Blackhole {
		condition = fmt.Sprintf("Egresses after blackhole must agree too: without blackhole, and with only %s and %s up", first, second)
	}
	fate := r.fate(err, orders, preferred, other)
	err.Deflection = fmt.Sprintf("%s, %s would send its traffic to %s, %s", condition, name, exit, fate)
	return err
}

// fate follows traffic on from the exit of preferred, which takes other instead. It notes the way in err, and returns it in words.
func (r *resolver) fate(err *InconsistencyError, orders *draft, preferred, other egress.ID) string {
	err.LeavesBy = r.egressName(other)
	switch {
	case other == egress.Blackhole:
		return "which would have no route and drop it"
	case other.PE == preferred.PE:
		return fmt.Sprintf("which would deflect it onto %s", r.egressName(other))
	}
	err.Hops = append(err.Hops, r.peName(other.PE))
	onward := "which would deflect it to " + r.peName(other.PE)
	next, _ := orders.find(other.PE)
	switch firstUp(r.idsOf(orders.written[next]), preferred, other) {
	case preferred:
		err.Loops, err.LeavesBy = true, ""
		return onward + ", which would send it back: a forwarding loop"
	case other:
		return onward + ", to leave by " + r.egressName(other)
	default:
		err.LeavesBy = r.egressName(egress.Blackhole)
		return onward
	}
}

// firstUp returns what an order takes while only a and b, which it lists, are up.
func firstUp(ids []egress.ID, a, b egress.ID) egress.ID {
	return ids[slices.IndexFunc(ids, func(id egress.ID) bool { return id == a || id == b || id == egress.Blackhole })]
}
