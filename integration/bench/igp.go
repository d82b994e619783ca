package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/egress"
)

// IGPReport is what one push of a topology costs a server.
type IGPReport struct {
	Machine Machine `json:"machine"`
	PEs     int     `json:"pes"`
	Links   int     `json:"links"`
	// Changed is a push with new costs. Repeated is one with no news, which is read and answered all the same.
	Changed  Effort `json:"changed"`
	Repeated Effort `json:"repeated"`
}

// igpLink joins two PEs, which it also knows by their numbers.
type igpLink struct {
	A    string `json:"a"`
	B    string `json:"b"`
	Cost int    `json:"cost"`
	a, b int
}

// IGP pushes topologies of 10,000 links to a server of 500 PEs.
func IGP(ctx context.Context, o Options) (*IGPReport, error) {
	w := Workload{PEs: o.routers(500)}
	report := &IGPReport{Machine: thisMachine(), PEs: w.PEs, Links: max(w.PEs, o.prefixes(10_000))}
	return report, o.withRig(ctx, IRSCP, &table{Workload: w}, w.network(), report.run)
}

func (report *IGPReport) run(r *rig) error {
	api, err := r.serveAlone()
	if err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 1))
	var links []igpLink
	push := func() error {
		text, err := json.Marshal(map[string][]igpLink{"links": links})
		if err != nil {
			return err
		}
		answer, err := api.PushIGP(r.ctx, text)
		if err != nil {
			return err
		}
		return checkDistances(answer, links, random.IntN(len(r.pes)))
	}
	report.Changed, err = r.spendOnAverage(func() error {
		links = r.randomLinks(random, report.Links)
		return push()
	})
	if err != nil {
		return err
	}
	report.Repeated, err = r.spendOnAverage(push)
	return err
}

// randomLinks begins with a ring, so that all PEs are joined.
func (n network) randomLinks(random *rand.Rand, count int) (links []igpLink) {
	for i := range count {
		a, step := i%len(n.pes), 1
		if i >= len(n.pes) {
			step += random.IntN(len(n.pes) - 1)
		}
		b := (a + step) % len(n.pes)
		links = append(links, igpLink{n.pes[a].name, n.pes[b].name, 1 + random.IntN(1000), a, b})
	}
	return links
}

// checkDistances works out those from one PE, by Bellman and Ford. The PEs' addresses are in their order.
func checkDistances(answer client.IGP, links []igpLink, from int) error {
	want := slices.Repeat([]egress.Distance{egress.LeftOutDistance}, len(answer.PEs))
	want[from] = 0
	for before := []egress.Distance(nil); !slices.Equal(before, want); {
		before = slices.Clone(want)
		for _, l := range links {
			cost := egress.Distance(l.Cost)
			want[l.a], want[l.b] = min(want[l.a], want[l.b]+cost), min(want[l.b], want[l.a]+cost)
		}
	}
	equal := func(got *egress.Distance, want egress.Distance) bool { return got != nil && *got == want }
	if pe := answer.PEs[from]; !slices.EqualFunc(pe.Distances, want, equal) {
		return fmt.Errorf("the distances from %s are wrong", pe.Name)
	}
	return nil
}

// Text returns a row for each kind of push.
func (report *IGPReport) Text() string {
	rows := [][]string{
		{"push", "CPU time"},
		{"with new costs", seconds(report.Changed.CPU)},
		{"the same again", seconds(report.Repeated.CPU)},
	}
	return fmt.Sprintf("%s PEs and %s links\n%s\nEach is answered with all the distances. On %v.\n",
		grouped(report.PEs), grouped(report.Links), tabulate(rows), report.Machine)
}
