package bench

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// FailoverReport is how long it takes to move a table away from a failed transit, under several loads on the API.
type FailoverReport struct {
	Machine  Machine  `json:"machine"`
	Workload Workload `json:"workload"`
	// Cases begins with the quiet one.
	Cases []FailoverCase `json:"cases"`
}

// FailoverCase is the figures under one load.
type FailoverCase struct {
	Load string `json:"load"`
	// Seconds is the median time from the end of the transit's session until every PE holds the next best routes.
	Seconds float64 `json:"seconds"`
	// Answered and Refused count the calls of all runs, from a little before each failure until its end.
	Answered int `json:"answered_calls"`
	Refused  int `json:"refused_calls"`
}

// Failover fails the transit by which 50 PEs reach 200,000 prefixes, first while the API is quiet and then under load.
func Failover(ctx context.Context, o Options) (*FailoverReport, error) {
	t := generateBackedUp(o.scaled(Workload{Feeds: 10, Prefixes: 200_000, PEs: 50}))
	report := &FailoverReport{Machine: thisMachine(), Workload: t.Workload}
	return report, o.withRig(ctx, IRSCP, t, t.network(), report.run)
}

// generateBackedUp makes a table in which the first two feeds tie for every prefix, and each other one for some.
func generateBackedUp(w Workload) *table {
	t, random := &table{Workload: w, answer: answer{best: make([]feed, w.Prefixes)}}, rand.New(rand.NewPCG(1, 1))
	t.fill(random, func(_ int, f feed) offer {
		if f <= 1 || random.Float64() < shortestShare {
			return shortPath
		}
		return longPath
	}, nil)
	return t
}

func (report *FailoverReport) run(r *rig) error {
	api, err := r.loadByFirstFeed()
	if err != nil {
		return err
	}
	loads := r.apiLoads()
	report.Cases = make([]FailoverCase, len(loads))
	times := make([][]Cost, len(loads))
	// The loads take turns, so that a slow spell of the machine doesn't fall on one of them.
	for run := range r.runs() {
		for i, load := range loads {
			cost, calls, err := r.failUnder(api, load)
			if err != nil {
				return err
			}
			r.say("run %d of %d, %s: %s", run+1, r.runs(), load.name, seconds(cost.Wall))
			times[i] = append(times[i], cost)
			c := &report.Cases[i]
			c.Load, c.Seconds = load.name, medianCost(times[i]).Wall
			c.Answered += int(calls.answered.Load())
			c.Refused += int(calls.refused.Load())
			if err := r.restoreFirstFeed(); err != nil {
				return err
			}
		}
	}
	return nil
}

// loadByFirstFeed loads the table under a ranking in which every PE lists the feeds by number.
func (r *rig) loadByFirstFeed() (*server, error) {
	if err := r.bringUp(IRSCP); err != nil {
		return nil, err
	}
	api, err := r.api()
	if err != nil {
		return nil, err
	}
	if err := api.put("exit", r.rankingOfEverything(r.byNumber())); err != nil {
		return nil, err
	}
	r.expect(r.table.withMarkers(r.table.answer, true))
	r.sendTables()
	_, err = r.await()
	return api, err
}

func (n network) byNumber() rule {
	order := make([]feed, len(n.feeds))
	for f := range order {
		order[f] = feed(f)
	}
	return slices.Repeat(rule{order}, len(n.pes))
}

func (n network) rankingOfEverything(orders rule) []byte {
	var text bytes.Buffer
	text.WriteString("rank {\nprefix { 0.0.0.0/0+ }\n")
	n.writeOrders(&text, orders)
	return text.Bytes()
}

func (r *rig) failUnder(api *server, load apiLoad) (Cost, *crowd, error) {
	fallback := r.table.withMarkers(answer{best: repeat(1, r.table.Prefixes)}, true)
	fallback.best[r.table.Prefixes] = noRoute
	r.expect(fallback)
	callers := api.gather(load.calls)
	defer callers.leave()
	if err := r.sleep(time.Duration(r.prefixes(300)) * time.Millisecond); err != nil {
		return Cost{}, nil, err
	}
	cost, err := r.measure(func() error {
		if load.givesUp {
			callers.leave()
		}
		return r.senders[0].Close()
	})
	return cost, callers, err
}

func (r *rig) restoreFirstFeed() (err error) {
	r.senders[0], err = r.openRouter(r.feeds[0], ignore)
	if err != nil {
		return err
	}
	r.expect(r.table.withMarkers(r.table.answer, true))
	if _, err := r.senders[0].Write(slices.Concat(r.table.streams[0], r.table.marker(0, true))); err != nil {
		return err
	}
	_, err = r.await()
	return err
}

// Text returns a row for each load.
func (report *FailoverReport) Text() string {
	rows := [][]string{{"load on the API", "failover", "÷ quiet", "calls answered", "refused"}}
	for _, c := range report.Cases {
		ratio := fmt.Sprintf("%.2f", c.Seconds/report.Cases[0].Seconds)
		rows = append(rows, []string{c.Load, seconds(c.Seconds), ratio, grouped(c.Answered), grouped(c.Refused)})
	}
	return fmt.Sprintf("%v\n%s\nThe times are medians, on %v.\n", report.Workload, tabulate(rows), report.Machine)
}
