package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
)

// ShadowReport is how the cost of the shadow report grows with the PEs, and that of its pages with their number.
type ShadowReport struct {
	Machine Machine      `json:"machine"`
	Reports []ShadowCase `json:"reports"`
	Pages   []ShadowCase `json:"pages"`
}

// ShadowCase is one server's figures. Each of its PEs reports a table of its own.
type ShadowCase struct {
	PEs      int `json:"pes"`
	Prefixes int `json:"prefixes"`
	// Agreeing is a report with no ranking, and Differing one under a ranking that overrides BGP.
	Agreeing  Effort `json:"agreeing,omitzero"`
	Differing Effort `json:"differing,omitzero"`
	// Paging lists all of one PE's differences, in pages of the default size.
	Paging Effort `json:"paging,omitzero"`
}

// Shadow has reports made for 3 and for 30 PEs, and pages through 40,000 and 400,000 differences.
func Shadow(ctx context.Context, o Options) (*ShadowReport, error) {
	report := &ShadowReport{Machine: thisMachine()}
	for _, pes := range []int{3, max(4, o.routers(30))} {
		c := ShadowCase{PEs: pes, Prefixes: o.prefixes(50_000)}
		if err := c.run(ctx, o, c.measureReports); err != nil {
			return nil, err
		}
		report.Reports = append(report.Reports, c)
	}
	for _, prefixes := range []int{40_000, 400_000} {
		c := ShadowCase{PEs: 3, Prefixes: o.prefixes(prefixes)}
		if err := c.run(ctx, o, c.measurePaging); err != nil {
			return nil, err
		}
		report.Pages = append(report.Pages, c)
	}
	return report, nil
}

// run loads a table in which each path is among the shortest for half of the prefixes. The last feed's never is.
func (c *ShadowCase) run(ctx context.Context, o Options, measure func(*server) error) error {
	o.say("%d PEs × %s prefixes", c.PEs, grouped(c.Prefixes))
	w := Workload{Feeds: c.PEs, PEs: c.PEs, Prefixes: c.Prefixes}
	t, random := &table{Workload: w, answer: answer{best: repeat(noRoute, w.Prefixes)}}, rand.New(rand.NewPCG(1, 1))
	t.fill(random, func(i int, f feed) offer {
		if last := w.Feeds - 1; int(f) == i%last || int(f) != last && random.IntN(2) == 0 {
			return shortPath
		}
		return longPath
	}, func(feed) bool { return true })
	n := w.network()
	n.mode = configs.Shadow
	return o.withRig(ctx, IRSCP, t, n, func(r *rig) error {
		api, reporters, err := r.bringUpReporters()
		if err != nil {
			return err
		}
		if _, err := api.reportTables(reporters); err != nil {
			return err
		}
		return measure(api)
	})
}

func (c *ShadowCase) measureReports(api *server) (err error) {
	c.Agreeing, err = api.rig.spendOnAverage(func() error { return c.checkReport(api, 0) })
	if err != nil {
		return err
	}
	if err := c.rankLastFeed(api); err != nil {
		return err
	}
	c.Differing, err = api.rig.spendOnAverage(func() error { return c.checkReport(api, c.Prefixes) })
	return err
}

// rankLastFeed has IRSCP differ from every PE on every prefix.
func (c *ShadowCase) rankLastFeed(api *server) error {
	if err := api.put("last", api.rig.overriding(c.PEs-1)); err != nil {
		return err
	}
	return api.rig.retry(func() error { return c.checkReport(api, c.Prefixes) })
}

func (c *ShadowCase) checkReport(api *server, different int) error {
	report, err := api.Shadow(api.rig.ctx)
	if err != nil {
		return err
	}
	if len(report.PEs) != c.PEs {
		return fmt.Errorf("the report has %d PEs, and not %d", len(report.PEs), c.PEs)
	}
	for _, pe := range report.PEs {
		if pe.Compared != c.Prefixes || pe.Different != different || pe.Same != c.Prefixes-different {
			return fmt.Errorf("%s should differ on %d of %d prefixes, and the report has %+v",
				pe.PE, different, c.Prefixes, pe)
		}
	}
	return nil
}

func (c *ShadowCase) measurePaging(api *server) (err error) {
	if err := c.rankLastFeed(api); err != nil {
		return err
	}
	r, listed := api.rig, 0
	c.Paging, err = r.spend(func() error {
		for page, more := (client.DifferencePage{}), true; more; more = page.Next.IsValid() {
			page, err = api.Differences(r.ctx, r.pes[0].name, page.Next, 0)
			if err != nil {
				return err
			}
			for _, d := range page.Differences {
				number := firstIPv4 + listed
				want := netip.AddrFrom4([4]byte{byte(number >> 16), byte(number >> 8), byte(number)})
				if d.Prefix.Addr() != want {
					return fmt.Errorf("the pages have %v in the place of %v", d.Prefix, want)
				}
				listed++
			}
		}
		return nil
	})
	if err == nil && listed != c.Prefixes {
		err = fmt.Errorf("the pages have %d differences, and not %d", listed, c.Prefixes)
	}
	return err
}

// Text returns a table of the reports, and one of the pages.
func (report *ShadowReport) Text() string {
	beside := func(e, base Effort) string { return fmt.Sprintf("%s (× %.1f)", seconds(e.CPU), e.CPU/base.CPU) }
	reports := [][]string{{"a report for", "with no difference", "with all different"}}
	for _, c := range report.Reports {
		base := report.Reports[0]
		reports = append(reports, []string{fmt.Sprintf("%d PEs × %s prefixes", c.PEs, grouped(c.Prefixes)),
			beside(c.Agreeing, base.Agreeing), beside(c.Differing, base.Differing)})
	}
	pages := [][]string{{"paging through", "CPU time", "time"}}
	for _, c := range report.Pages {
		pages = append(pages, []string{
			grouped(c.Prefixes) + " differences", beside(c.Paging, report.Pages[0].Paging), seconds(c.Paging.Wall),
		})
	}
	return fmt.Sprintf("%s\n%s\nThe reports' figures are CPU time. On %v.\n",
		tabulate(reports), tabulate(pages), report.Machine)
}
