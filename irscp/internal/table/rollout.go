package table

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// Two consistent rankings can loop while routers hold a mix of them, so a
// planned change goes out in three steps. Together they keep one thing true
// in every state on the way: a PE that others send to exits locally.
//
// A PE in overlay mode that is not steered chooses by hot potato, which keeps
// that true too. But a steered PE may stop telling the others of its own route.
// So steering begins at all PEs with the first step, and ends at each with its own.
//
// Where the routers' preferences are in doubt, no unsteered PE is relied on to exit locally: steering
// begins at the exits before any PE with a route of its own is sent there, and ends at the exits last.
const (
	StepLocal    = 1 // the PEs that will exit locally
	StepRemote   = 2 // the PEs that neither do nor will
	StepReleased = 3 // the PEs that stop exiting locally
	noStep       = 4
)

// Pending returns the number of prefixes that wait for Advance.
func (t *Table) Pending() int { return t.pending.Len() }

// PendingPrefixes returns them. The caller must not change the set.
func (t *Table) PendingPrefixes() *rib.PrefixSet { return &t.pending }

// WillExitAt reports whether a PE exits locally once any rollout has ended.
func (t *Table) WillExitAt(id rib.PrefixID, pe decision.PE) bool {
	return t.network.Local(pe, t.outcomes.get(t.state(id).target).Choices[pe])
}

// ScanLeaving visits the prefixes whose rollout is yet to take them off a drained link.
func (t *Table) ScanLeaving(visit func(rib.PrefixID)) Sweep {
	var drained []decision.Link
	for link := range decision.Link(len(t.links)) {
		if t.Drained(link) {
			drained = append(drained, link)
		}
	}
	if len(drained) == 0 {
		return finished
	}
	return sweep(&t.pending, func(id rib.PrefixID) {
		if held, stays := t.UsesDrained(id, drained); held && !stays {
			visit(id)
		}
	})
}

// Advance takes a step of the planned change for some prefixes, counted from 1, and sets moved
// if that moves a served PE. It is free of loops only if all routers hold what
// the step before told them. A prefix that a route has set back takes the step
// that it is at, so there may be more than three.
func (t *Table) Advance(step int, prefixes *rib.PrefixSet, moved *bool) Sweep {
	// Many prefixes are on one way, and working out its next stage takes a look at every PE.
	stages := map[way]nextStage{}
	slice := InSlicesAmong(prefixes, &t.pending, sliceLength, func(id rib.PrefixID) {
		change := t.changeOf(id)
		next, known := stages[change.way]
		if !known || change.doubted || next.outcome != t.outcomes.get(next.id) {
			next = change.advance(step, moved)
			stages[change.way] = next
		}
		if next.outcome != change.held {
			t.hold(id, next.id)
		}
	})
	return func() bool {
		clear(stages) // the network may have changed since the last slice
		return slice()
	}
}

// nextStage has the outcome beside its ID, which the pool may give to another once nothing refers to it.
type nextStage struct {
	id      outcomeID
	outcome *outcome
}

// advance returns what the PEs hold after a step.
func (c *plannedChange) advance(step int, moved *bool) nextStage {
	t, held, target := c.table, c.held, c.target
	first := c.firstStep()
	if first > step {
		return nextStage{t.state(c.id).held, held}
	}
	next, steered := append(t.scratch.choices[:0], held.Choices...), decision.Steering(nil)
	t.scratch.choices = next
	for pe := range decision.PE(len(next)) {
		steps := c.stepOf(pe) == first
		if steps {
			next[pe] = target.Choices[pe]
		}
		begins := target.Steered.Has(pe) && (steps || c.maySteer(pe, next[pe]))
		if begins || held.Steered.Has(pe) && !steps {
			steered = steered.With(pe)
		}
		*moved = *moved || t.network.PEs[pe].Served && (steps || steered.Has(pe) != held.Steered.Has(pe))
	}
	id := t.outcomes.stage(next, steered)
	return nextStage{id, t.outcomes.get(id)}
}

// plannedChange is one prefix's way from what the PEs hold to their target.
type plannedChange struct {
	table *Table
	id    rib.PrefixID
	way
}

// way is all that a prefix's steps depend on, unless it is doubted.
type way struct {
	held, target *outcome
	family       wire.Family
	// doubted is true if a PE that is not steered may choose another PE than the decision expects of it.
	doubted bool
}

func (t *Table) changeOf(id rib.PrefixID) plannedChange {
	state := t.state(id)
	c := plannedChange{table: t, id: id, way: way{
		held: t.outcomes.get(state.held), target: t.outcomes.get(state.target), family: t.rib.Prefix(id).Family,
	}}
	if t.network.AnyOverlay {
		var anyCaveat, severalPEs bool
		routes := t.rib.Routes(id)
		for _, route := range routes {
			link := t.sourceInfo[route.Source].Link
			anyCaveat = anyCaveat || t.network.Links[link].Caveats[c.family]&decision.InDoubt != 0
			severalPEs = severalPEs || t.PEOf(link) != t.PEOf(t.sourceInfo[routes[0].Source].Link)
		}
		c.doubted = anyCaveat && severalPEs
	}
	return c
}

// firstStep returns the first step that moves some PE from what it holds toward its target.
func (c *plannedChange) firstStep() int {
	first := noStep
	for pe := range decision.PE(len(c.target.Choices)) {
		first = min(first, c.stepOf(pe))
	}
	return first
}

func (c *plannedChange) stepOf(pe decision.PE) int {
	n, held, target := &c.table.network, c.held, c.target
	releasedLast := c.doubted && held.Steered.Has(pe) && !target.Steered.Has(pe) && n.Local(pe, held.Choices[pe])
	switch {
	case held.Choices[pe] == target.Choices[pe] && held.Steered.Has(pe) == target.Steered.Has(pe):
		return noStep
	case n.Local(pe, target.Choices[pe]) && !releasedLast:
		return StepLocal
	case n.Local(pe, held.Choices[pe]):
		return StepReleased
	}
	return StepRemote
}

// maySteer reports whether a PE that chooses for itself may be held to its expected exit until its step.
func (c *plannedChange) maySteer(pe decision.PE, exit decision.Link) bool {
	n := &c.table.network
	if !n.TakesOverrides(pe, c.family) {
		return false
	}
	if c.doubted && !n.Local(pe, exit) {
		// The other PE may in truth be sending to this one's own route.
		for link := range c.table.Stored(c.id) {
			if n.Local(pe, link) {
				return false
			}
		}
	}
	return exit >= decision.MaxLinks || n.ObstacleAt(exit, c.family) == decision.NoObstacle
}

// steersUnsafely reports whether the PEs hold overrides that may no longer go out.
func (t *Table) steersUnsafely(held *outcome, prefix *wire.Prefix, d *decision.Decision) bool {
	n, family := &t.network, prefix.Family
	for pe := range decision.PE(len(held.Steered)) {
		if !held.Steered[pe] || !n.PEs[pe].Overlay {
			continue
		}
		link := held.Choices[pe]
		obstructed := link < decision.MaxLinks && n.ObstacleAt(link, family) != decision.NoObstacle
		if obstructed || !n.TakesOverrides(pe, family) || d.BarsOverrides(prefix) {
			return true
		}
	}
	return false
}

// staysPlanned reports whether a decision that a route has prompted must wait for the steps of a planned change.
func (t *Table) staysPlanned(id rib.PrefixID, d *decision.Decision) bool {
	state := t.state(id)
	awaitsDrain := t.draining.planned && t.draining.unswept.Len() > 0 && t.draining.unswept.Has(id)
	if !awaitsDrain && !state.rollingOut() {
		return false
	}
	before := t.outcomes.get(state.target).Shortlist
	if awaitsDrain {
		// The route has overtaken the sweep, so an exit that leaves the egress set may do so for the drains alone.
		before.Options = d.Shortlist.Options
	}
	// The rollout ends at once if steering might outrank what a PE has begun to originate,
	// or has become unsafe, or if an exit in use is lost.
	held := t.outcomes.get(state.held)
	outranksOrigin := d.Shortlist.Originated && !before.Originated && held.Steered != nil
	return !outranksOrigin && !t.steersUnsafely(held, t.rib.Prefix(id), d) && !t.losesExit(held, &before, d)
}

// losesExit reports whether some PE, of any server, holds an egress that it can no longer take.
func (t *Table) losesExit(held *outcome, before *decision.Shortlist, d *decision.Decision) bool {
	for pe := range decision.PE(len(held.Choices)) {
		link := held.Choices[pe]
		// A PE that has left holds nothing. But its own link stands for the PEs whose choice is unknown here.
		if t.network.PEs[pe].Absent && !t.network.Local(pe, link) {
			continue
		}
		switch link {
		case decision.NoLink:
		case decision.UnknownLink:
			if slices.ContainsFunc(before.Options, func(o decision.Option) bool {
				return o.InSet && t.network.Reaches(pe, o.Link) && t.lost(pe, o.Link, before, d)
			}) {
				return true
			}
		default:
			if t.lost(pe, link, before, d) {
				return true
			}
		}
	}
	return false
}

// lost reports whether an egress has no usable route within the PE's reach, or
// has left the egress set with no override to keep it eligible. A drained one still carries traffic.
func (t *Table) lost(pe decision.PE, link decision.Link, before *decision.Shortlist, d *decision.Decision) bool {
	route := d.Route(link)
	switch {
	case route == nil || !t.network.Reaches(pe, link) && !t.network.Borders(pe, link):
		return true
	case route.LostAt == decision.Won || route.LostAt == decision.Drained:
		return false
	case route.LostAt == decision.NoAdvertise:
		return !t.network.Local(pe, link)
	}
	return !d.Overridable(route) || before.InSet(link) && !t.overrides(pe, before.Orders, link)
}

func (t *Table) overrides(pe decision.PE, orders *ranking.Orders, link decision.Link) bool {
	return orders != nil && orders.Override() && slices.Contains(orders.For(t.network.PEs[pe].Address), t.Egress(link))
}
