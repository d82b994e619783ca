package demo

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/irscp/irscp/egress"
)

// checkCounts compares the number of routes that the server holds from each CE with the dump's.
func (r *replay) checkCounts(ctx context.Context) error {
	neighbors, err := r.client.Neighbors(ctx)
	if err != nil {
		return err
	}
	want := map[string]int{}
	for _, f := range r.feeds {
		for _, path := range f.table {
			if r.paths.get(path).flaw == sound {
				want[f.name]++
			}
		}
	}
	for _, neighbor := range neighbors {
		if neighbor.Received != want[neighbor.Name] {
			return fmt.Errorf("the server holds %d routes from %s, and should hold %d (last error %q, last rejection %q)",
				neighbor.Received, neighbor.Name, want[neighbor.Name], neighbor.LastError, neighbor.LastRejection)
		}
	}
	return nil
}

// audit compares every route that the server holds with the dump's. It asks the
// server directly, since a call to the API for each prefix would take too long.
func (r *replay) audit(ctx context.Context) error {
	meter := r.meter("checking the server", int64(len(r.prefixes)))
	defer meter.close()
	return await(ctx, func() error {
		for id := range r.prefixes {
			if err := r.auditPrefix(ctx, prefixID(id)); err != nil {
				return err
			}
			meter.set(int64(id))
		}
		return nil
	})
}

func (r *replay) auditPrefix(ctx context.Context, id prefixID) error {
	prefix := r.prefixes[id]
	explanation, err := r.servers[s1].Explain(ctx, egress.PE{Name: nyc.String(), Address: nyc.address()}, prefix)
	if err != nil {
		return err
	}
	held := make(map[netip.Addr]string, len(explanation.Candidates))
	if explanation.Prefix == prefix { // Else it is one that covers the prefix.
		for _, c := range explanation.Candidates {
			held[c.Egress.CE] = c.ASPath
		}
	}
	want := r.candidates(id, nil)
	for _, c := range want {
		if asPath, ok := held[c.feed.address]; !ok || asPath != c.path.asPath {
			return fmt.Errorf("for %s, the server holds the path %q from %s, and should hold %q", prefix, asPath, c.feed.name, c.path.asPath)
		}
	}
	if len(held) != len(want) {
		return fmt.Errorf("for %s, the server holds %d routes, and should hold %d", prefix, len(held), len(want))
	}
	return nil
}

// show waits until each PE holds exactly the routes that it should, and prints where they leave.
func (r *replay) show(ctx context.Context) error {
	want := r.expectedTables(r.order, r.failed)
	size := len(want[nyc])
	meter := r.meter("checking the PEs", int64(size)*int64(siteCount))
	defer meter.close()
	meter.set(0)
	if err := await(ctx, func() error { return r.checkSettled(ctx) }); err != nil {
		return err
	}
	rows := [][]string{{"PE", "prefixes"}}
	for exit := range siteCount {
		rows[0] = append(rows[0], "leave at "+exit.String())
	}
	for pe := range siteCount {
		var held routeTable
		if err := await(ctx, func() (err error) {
			if held, err = r.pes[pe].Table(); err != nil {
				return err
			}
			wrong, err := compare(pe.String(), held, want[pe])
			meter.set(int64(int(pe)*size + max(size-wrong, 0)))
			return err
		}); err != nil {
			return err
		}
		row := exitCounts(pe, held)
		if r.shown[pe] != nil {
			changed, _ := compare(pe.String(), held, r.shown[pe])
			row = append(row, grouped(changed))
		}
		rows = append(rows, row)
	}
	if r.shown[nyc] != nil {
		rows[0] = append(rows[0], "changed")
	}
	r.shown = want
	meter.close()
	r.table(rows)
	return nil
}

// checkSettled finds out cheaply whether the server has more to send, since reading a PE's table is slow.
func (r *replay) checkSettled(ctx context.Context) error {
	status, err := r.client.Status(ctx)
	if err != nil {
		return err
	}
	sessions := len(r.feeds) + int(siteCount)
	if r.failed != nil {
		sessions--
	}
	if !status.Converged || status.RolloutPending > 0 || status.Established != sessions {
		return fmt.Errorf("the server has not settled: %d of %d sessions are up, it holds %d routes, and %d prefixes wait for their step",
			status.Established, sessions, status.Routes, status.RolloutPending)
	}
	return nil
}

// exitCounts returns a PE's row: how many routes it holds, and how many leave at each PE.
func exitCounts(pe site, held routeTable) []string {
	var counts [siteCount]int
	for _, path := range held {
		exit := pe
		for other := range siteCount {
			if other.address() == path.NextHop.Unmap() {
				exit = other
			}
		}
		counts[exit]++
	}
	row := []string{pe.String(), grouped(len(held))}
	for _, count := range counts {
		row = append(row, grouped(count))
	}
	return row
}
