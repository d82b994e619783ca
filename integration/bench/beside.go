package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

// BesideReport is what small changes cost beside a few ranked prefixes, and beside many.
type BesideReport struct {
	Machine  Machine      `json:"machine"`
	Workload Workload     `json:"workload"`
	Cases    []BesideCase `json:"cases"`
}

// BesideCase is one server's figures.
type BesideCase struct {
	Ranked  int           `json:"ranked"`
	Changes []SmallChange `json:"changes"`
}

// SmallChange is the average effort of one call.
type SmallChange struct {
	Name string `json:"name"`
	Effort
}

// Beside renews, tries out, discards, drains and suspends one prefix, beside a ranking of 5,000, of 500,000 and of
// 1,000,000 others. The routers have 5,000 prefixes throughout.
func Beside(ctx context.Context, o Options) (*BesideReport, error) {
	w := Workload{Feeds: 3, Prefixes: o.prefixes(5000), PEs: 3}
	n := w.network()
	n.discards, n.apiRate = true, 100_000
	report := &BesideReport{Machine: thisMachine(), Workload: w}
	for _, ranked := range []int{w.Prefixes, o.prefixes(500_000), o.prefixes(1_000_000)} {
		o.say("beside %s ranked prefixes", grouped(ranked))
		s, c := newSteering(w, 1), BesideCase{Ranked: ranked}
		err := o.withRig(ctx, IRSCP, s.table, n, func(r *rig) error {
			if err := s.start(r); err != nil {
				return err
			}
			return c.run(s)
		})
		if err != nil {
			return nil, err
		}
		report.Cases = append(report.Cases, c)
	}
	return report, nil
}

func (c *BesideCase) run(s *steering) error {
	// These orders are those of hot potato, so that the large ranking moves nothing.
	var many bytes.Buffer
	s.writeRule(&many, rule{{0, 1, 2}, {1, 0, 2}, {2, 0, 1}}, 1, 1+c.Ranked, 1)
	if err := s.api.put("many", many.Bytes()); err != nil {
		return err
	}
	for _, round := range s.smallRounds() {
		// The routers judge the first round.
		for _, call := range round.calls {
			s.expectExits(call.exits)
			if err := errors.Join(call.make(), s.settle()); err != nil {
				return fmt.Errorf("%s: %w", round.name, err)
			}
		}
		effort, err := s.spendOnAverage(round.run)
		if err := errors.Join(err, s.settle()); err != nil {
			return fmt.Errorf("%s: %w", round.name, err)
		}
		calls := float64(len(round.calls))
		c.Changes = append(c.Changes, SmallChange{round.name, Effort{Wall: effort.Wall / calls, CPU: effort.CPU / calls}})
	}
	return nil
}

// smallRound is some calls that leave one prefix ranked to the preferred feed.
type smallRound struct {
	name  string
	calls []smallCall
}

// smallCall is a call, and the exits that it leads to.
type smallCall struct {
	exits exits
	make  func() error
}

func (round smallRound) run() error {
	for _, call := range round.calls {
		if err := call.make(); err != nil {
			return err
		}
	}
	return nil
}

func (s *steering) smallRounds() []smallRound {
	const name = "one"
	ranks := func(order ...feed) []byte {
		text := bytes.NewBufferString("ttl 1h\n")
		s.writeRule(text, slices.Repeat(rule{order}, len(s.pes)), 0, 1, 1)
		return text.Bytes()
	}
	usual, other := ranks(preferred, 0, 1), ranks(1, 0, preferred)
	dryRun := func() error {
		outcome, err := s.api.PutRankingText(s.ctx, name, other, client.WriteOptions{DryRun: true})
		if err == nil && outcome.Preview.Prefixes != 1 {
			return fmt.Errorf("it counts %d prefixes, and not 1", outcome.Preview.Prefixes)
		}
		return err
	}
	discard := client.DiscardRequest{TTL: ranking.Duration(time.Hour), Prefixes: s.rankedPrefixes()}
	link, ranked := s.feeds[preferred].name, everyone(preferred)
	renew := smallCall{ranked, func() error { return s.api.put(name, usual) }}
	return []smallRound{
		{"renewal", []smallCall{renew}},
		{"change", []smallCall{{everyone(1), func() error { return s.api.put(name, other) }}, renew}},
		{"dry run", []smallCall{{ranked, dryRun}}},
		{"discard", []smallCall{
			{everyone(stranger), func() error {
				return errorOf(s.api.PutDiscard(s.ctx, name, discard, client.DiscardOptions{}))
			}},
			{ranked, func() error { return s.api.DeleteDiscard(s.ctx, name) }},
		}},
		{"drain", []smallCall{
			{everyone(0), func() error { return errorOf(s.api.Drain(s.ctx, link, client.DrainRequest{}, false)) }},
			{ranked, func() error { return s.api.Undrain(s.ctx, link) }},
		}},
		{"suspension", []smallCall{
			{hotPotato, func() error { return errorOf(s.api.Suspend(s.ctx, "a benchmark")) }},
			{ranked, func() error { return s.api.Resume(s.ctx) }},
		}},
	}
}

// Text returns a row for each change and size.
func (report *BesideReport) Text() string {
	least := report.Cases[0]
	rows := [][]string{{"call", "ranked beside it", "time", "CPU", "time ÷ first", "CPU ÷ first"}}
	for i, first := range least.Changes {
		for _, c := range report.Cases {
			its := c.Changes[i]
			rows = append(rows, []string{
				its.Name, grouped(c.Ranked), milliseconds(its.Wall), milliseconds(its.CPU),
				fmt.Sprintf("%.2f", its.Wall/first.Wall), fmt.Sprintf("%.2f", its.CPU/first.CPU),
			})
		}
	}
	return fmt.Sprintf("%v\n%s\nEach call moves at most one prefix. A directive is put and deleted in turn. On %v.\n",
		report.Workload, tabulate(rows), report.Machine)
}

func milliseconds(s float64) string { return fmt.Sprintf("%.2f ms", s*1e3) }
