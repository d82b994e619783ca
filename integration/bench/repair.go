package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"time"

	"github.com/irscp/irscp/ranking"
)

// RepairReport is what it takes to repair the largest rule that may be repaired.
type RepairReport struct {
	Machine  Machine `json:"machine"`
	Orders   int     `json:"orders"`
	Egresses int     `json:"egresses"`
	// Fix is "check --fix", and Check the plain check of what that prints.
	Fix   Effort `json:"fix"`
	Check Effort `json:"check"`
	API   Effort `json:"api"`
	// Abandoned is a call whose caller leaves after a third of that time, and the rest of that time.
	Abandoned Effort `json:"abandoned"`
}

// Repair has a rule of 500 random orders of 316 egresses repaired, by the command and through the API.
func Repair(ctx context.Context, o Options) (*RepairReport, error) {
	w := Workload{PEs: o.routers(500), Customers: o.routers(316)}
	report := &RepairReport{Machine: thisMachine(), Orders: w.PEs, Egresses: w.Customers}
	return report, o.withRig(ctx, IRSCP, &table{Workload: w}, w.network(), func(r *rig) error {
		api, err := r.serveAlone()
		if err != nil {
			return err
		}
		doc := r.shuffledOrders()
		if err := report.runCommand(r, doc); err != nil {
			return err
		}
		return report.callAPI(api, doc)
	})
}

func (n network) shuffledOrders() *ranking.Document {
	random := rand.New(rand.NewPCG(1, 1))
	rule := ranking.DocumentRule{Prefixes: []ranking.Match{{Prefix: netip.MustParsePrefix("11.0.0.0/8")}}}
	for _, pe := range n.pes {
		order := ranking.DocumentOrder{PEs: []string{pe.name}}
		for _, i := range random.Perm(len(n.customers)) {
			order.Egresses = append(order.Egresses, n.customers[i].name)
		}
		rule.Orders = append(rule.Orders, order)
	}
	return &ranking.Document{Rules: []ranking.DocumentRule{rule}}
}

func (report *RepairReport) runCommand(r *rig, doc *ranking.Document) error {
	path := r.file("ranking.json")
	text, err := doc.Encode(ranking.JSON)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return err
	}
	report.Fix, text, err = r.check("--fix", path)
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return err
	}
	report.Check, _, err = r.check(path)
	return err
}

func (report *RepairReport) callAPI(api *server, doc *ranking.Document) (err error) {
	r := api.rig
	var repaired ranking.Document
	report.API, err = r.spend(func() error {
		answer, err := api.RepairRanking(r.ctx, doc)
		repaired = answer.Ranking
		return err
	})
	if err != nil {
		return err
	}
	text, err := repaired.Encode(ranking.JSON)
	if err != nil {
		return err
	}
	whole := time.Duration(report.API.Wall * float64(time.Second))
	report.Abandoned, err = r.spend(func() error {
		ctx, cancel := context.WithTimeout(r.ctx, whole/3)
		defer cancel()
		if _, err := api.RepairRanking(ctx, doc); err != nil && !errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return err
		}
		return r.sleep(whole - whole/3)
	})
	if err != nil {
		return err
	}
	return api.put("repaired", text)
}

// Text returns a row for each way to ask.
func (report *RepairReport) Text() string {
	rows := [][]string{
		{"asked by", "CPU time"},
		{"check --fix", seconds(report.Fix.CPU)},
		{"check, of the repaired rule", seconds(report.Check.CPU)},
		{"POST /v1/repair", seconds(report.API.CPU)},
		{"the same, given up after a third of its time", seconds(report.Abandoned.CPU)},
	}
	return fmt.Sprintf("%d random orders of %d egresses\n%s\nOn %v.\n",
		report.Orders, report.Egresses, tabulate(rows), report.Machine)
}
