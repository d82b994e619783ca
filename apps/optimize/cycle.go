package optimize

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func (o *optimizer) steer(ctx context.Context, cycle *kit.Cycle) error {
	if cycle.Status.Suspended {
		return kit.ErrSuspended
	}
	doc, memories, err := o.decide(ctx, cycle)
	if err != nil {
		return err
	}
	if err := cycle.Put(ctx, doc); err != nil {
		return err
	}
	o.memories = memories
	if cycle.State == kit.Standby {
		// When it takes over, it goes on from the ranking in force.
		o.classes, o.memories = nil, make([]memory, len(memories))
	}
	return nil
}

func (o *optimizer) report(ended *kit.Cycle) {
	cycle := Cycle{
		Time: ended.Time.UTC(), State: ended.State, Cause: ended.Cause, Warnings: ended.Warnings,
		Ranking: o.settings.Ranking, Revision: ended.Revision, Expires: ended.Expires,
		Classes: append([]Class{}, o.classes...),
	}
	o.logClasses(cycle)
	o.classes, o.last = nil, cycle
	if o.OnCycle != nil {
		o.OnCycle(cycle)
	}
}

// decide returns the ranking, and what the classes are to remember once it is in force.
func (o *optimizer) decide(ctx context.Context, cycle *kit.Cycle) (*ranking.Document, []memory, error) {
	inForce, err := o.readInForce(ctx, cycle.Rankings)
	if err != nil {
		return nil, nil, err
	}
	igp, err := kit.Ask(ctx, o.servers, (*client.Client).IGP)
	if err != nil {
		return nil, nil, err
	}
	classes, err := o.readClasses(ctx, cycle.Rankings, cycle)
	if err != nil {
		return nil, nil, err
	}
	measured, err := o.readSources(ctx, cycle)
	if err != nil {
		return nil, nil, err
	}
	inside := newInterior(o.Network, o.network, kit.Topology(igp))
	capacities, loads, caveat := o.rates()
	doc, memories := &ranking.Document{Rules: []ranking.DocumentRule{}}, make([]memory, len(classes))
	var booked bookings
	for i, class := range o.settings.Classes {
		s := situation{
			interior: inside, judge: newJudge(class, &o.settings), now: time.Now(), sets: classes[i].sets,
			measured: measured.forClass(o.network, class.Name), capacities: capacities, loads: loads, booked: booked,
		}
		s.inForce, s.overriding = o.ordersOf(inForce, classes[i].matches)
		if s.needsWidth() && caveat != "" {
			cycle.Warn("%s", caveat)
		}
		p, err := s.plan(o.memories[i])
		if err != nil {
			return nil, nil, fmt.Errorf("class %s: %w", class.Name, err)
		}
		booked = booked.with(p)
		for _, exit := range p.fullExits() {
			cycle.Warn("class %s: %s is passed over where it can be, since it would be overfilled", class.Name, exit)
		}
		report := p.report()
		memories[i], o.classes = p.next, append(o.classes, report)
		if report.Unranked == "" {
			doc.Rules = append(doc.Rules, ranking.DocumentRule{Prefixes: classes[i].matches, Orders: report.Orders, Override: p.override})
		}
	}
	return doc, memories, nil
}

// readInForce returns the rule that the optimizer's own ranking has for each match.
func (o *optimizer) readInForce(ctx context.Context, rankings []client.Summary) (map[ranking.Match]*ranking.Orders, error) {
	if !slices.ContainsFunc(rankings, func(s client.Summary) bool { return s.Name == o.settings.Ranking }) {
		return nil, nil
	}
	stored, err := kit.Ask(ctx, o.servers, func(c *client.Client, ctx context.Context) (client.Ranking, error) {
		return c.Ranking(ctx, o.settings.Ranking)
	})
	if err != nil {
		return nil, fmt.Errorf("reading the ranking %s: %w", o.settings.Ranking, err)
	}
	resolved, err := kit.Resolve(&stored, o.network)
	if err != nil {
		return nil, err
	}
	rules := map[ranking.Match]*ranking.Orders{}
	for _, rule := range resolved.Rules() {
		for _, match := range rule.Prefixes {
			rules[match] = rule.Orders
		}
	}
	return rules, nil
}

// ordersOf returns each PE's order in force for a class, or nil, and whether the rule overrides.
func (o *optimizer) ordersOf(rules map[ranking.Match]*ranking.Orders, matches []ranking.Match) (orders [][]egress.ID, override bool) {
	if at := slices.IndexFunc(matches, func(m ranking.Match) bool { return rules[m] != nil }); at >= 0 {
		for _, pe := range o.network.PEs() {
			orders = append(orders, rules[matches[at]].For(pe.Address))
		}
		override = rules[matches[at]].Override()
	}
	return orders, override
}
