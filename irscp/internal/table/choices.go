package table

import (
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
)

// prefixState is what the table remembers of the decision on a prefix.
type prefixState struct {
	// target is the newest decision. held is what the PEs were told, which
	// differs only while a planned change rolls out.
	target, held outcomeID
	// common is the held route if all served PEs take the same, which spares export a search for it.
	common rib.AttrsID
	// basis is that of the target.
	basis decision.Basis
}

func (s *prefixState) rollingOut() bool { return s.held != s.target }

func (t *Table) state(id rib.PrefixID) *prefixState { return t.states.At(uint32(id)) }

// ChosenLink returns the egress that a served PE should now use, or NoLink.
func (t *Table) ChosenLink(id rib.PrefixID, pe decision.PE) decision.Link {
	return t.outcomes.get(t.state(id).held).Choices[pe]
}

// ChosenLinks returns the ChosenLink of each PE, in a slice that the prefixes of one outcome share.
// The caller must not change it, nor keep it while the table changes.
func (t *Table) ChosenLinks(id rib.PrefixID) []decision.Link {
	return t.outcomes.get(t.state(id).held).Choices
}

// Choice returns the ChosenLink with its route.
func (t *Table) Choice(id rib.PrefixID, pe decision.PE) (decision.Link, rib.AttrsID) {
	state := t.state(id)
	held := t.outcomes.get(state.held)
	if held.common != mixedLinks {
		return held.common, state.common
	}
	return held.Choices[pe], t.routeAt(id, held.Choices[pe])
}

// Steered reports whether a PE in overlay mode must be made to take its Choice, and not left to choose.
func (t *Table) Steered(id rib.PrefixID, pe decision.PE) bool {
	return t.outcomes.get(t.state(id).held).Steered.Has(pe)
}

// Ranked reports whether a rule decides a prefix.
func (t *Table) Ranked(id rib.PrefixID) bool {
	return t.outcomes.get(t.state(id).target).Shortlist.Orders != nil
}

// Mixed returns the prefixes whose Choice, or being Steered, may differ among the served PEs.
// The caller must not change the set.
func (t *Table) Mixed() *rib.PrefixSet { return &t.mixed }

// decide decides on a prefix by its routes as they are. The result is valid until the next call.
func (t *Table) decide(id rib.PrefixID, rules decision.Rules) *decision.Decision {
	t.scratch.candidates = t.AppendCandidates(t.scratch.candidates[:0], &t.network, id)
	return t.scratch.decider.Decide(&t.network, rules, t.rib.Prefix(id), t.scratch.candidates)
}

// rulesOf keeps the rules of a prefix's target. That spares a lookup, and leaves
// new rankings to the sweep of SetRules, which knows whether they must roll out.
func (t *Table) rulesOf(id rib.PrefixID) decision.Rules {
	return decision.Rules{Rankings: t.rules, Last: &t.outcomes.get(t.state(id).target).Shortlist}
}

// reconsider decides a prefix again after its routes, or their usability, changed.
func (t *Table) reconsider(id rib.PrefixID) {
	d := t.decide(id, t.rulesOf(id))
	t.retarget(id, &d.Shortlist, d.Basis, t.staysPlanned(id, d))
}

// replan decides a prefix again after the rankings or the drains changed.
func (t *Table) replan(id rib.PrefixID, rules decision.Rules, planned bool) {
	d := t.decide(id, rules)
	t.retarget(id, &d.Shortlist, d.Basis, planned)
}

// retarget records a new decision. The PEs get it at once, unless it is
// planned: then they get it step by step.
func (t *Table) retarget(id rib.PrefixID, shortlist *decision.Shortlist, basis decision.Basis, planned bool) {
	t.setTarget(id, t.outcomes.decided(shortlist), basis, planned)
}

// setTarget is retarget for a shortlist whose outcome is known.
func (t *Table) setTarget(id rib.PrefixID, target outcomeID, basis decision.Basis, planned bool) {
	state := t.state(id)
	state.basis = basis
	if target != state.target {
		t.noteMove(id, state.target, target)
	}
	t.outcomes.assign(&state.target, target)
	if planned {
		t.hold(id, state.held)
	} else {
		t.hold(id, target)
	}
}

// hold tells the PEs to take an outcome's choices.
func (t *Table) hold(id rib.PrefixID, held outcomeID) {
	state := t.state(id)
	if held != state.target && t.outcomes.sameChoices(held, state.target) {
		held = state.target
	}
	if held != state.held {
		before, after := t.outcomes.get(state.held), t.outcomes.get(held)
		t.markChanged(id, before, after)
		if before.common != after.common {
			state.common = t.routeAt(id, after.common)
			if after.common == mixedLinks {
				t.mixed.Add(id)
			} else if before.common == mixedLinks {
				t.mixed.Remove(id)
			}
		}
		t.holders.shift(state.held, held)
		t.outcomes.assign(&state.held, held)
	}
	if state.rollingOut() {
		t.pending.Add(id)
	} else if t.pending.Len() > 0 {
		t.pending.Remove(id)
	}
	if t.backupPaths != nil {
		t.backupPaths.touched.Add(id)
	}
}
