package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/irscp/irscp/cmd/irscp/internal/render"
	"github.com/irscp/irscp/integration/bench"
)

// comparisonFiles is the flags that say where a comparison is kept.
type comparisonFiles struct{ json, svg string }

func (f *comparisonFiles) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.json, "save", "", "also write the JSON to this `file`")
	cmd.Flags().StringVar(&f.svg, "svg", "", "also draw the chart in this `file`")
}

// check finds a misspelt folder before a long run, and not after it.
func (f *comparisonFiles) check() error {
	for _, file := range []string{f.json, f.svg} {
		if info, err := os.Stat(filepath.Dir(file)); err != nil || !info.IsDir() {
			return fmt.Errorf("%s can't be written: its folder does not exist", file)
		}
	}
	return nil
}

func (f *comparisonFiles) write(c *bench.Comparison) (err error) {
	if f.json != "" {
		var text bytes.Buffer
		if err = render.JSON(&text, c); err == nil {
			err = os.WriteFile(f.json, text.Bytes(), 0o666)
		}
	}
	if f.svg != "" {
		err = errors.Join(err, os.WriteFile(f.svg, c.SVG(), 0o666))
	}
	return err
}

func newCompareCommand() *cobra.Command {
	var (
		name       string
		names      []string
		w          bench.Workload
		daemons    []bench.Daemon
		files      comparisonFiles
		comparison *bench.Comparison
	)
	m := newMeasurement("compare", "Give the same tables to IRSCP, BIRD, FRR, OpenBGPD and GoBGP", func(ctx context.Context, o bench.Options) (_ bench.Report, err error) {
		comparison, err = bench.Compare(ctx, o, w, daemons...)
		return comparison, err
	})
	m.Example = "  sudo irscp bench compare --workload table --svg table.svg\n  irscp bench compare --daemons irscp,floor --mrt rib.20140523.0600.bz2"
	flags := m.Flags()
	flags.StringVar(&name, "workload", "small", "start from the sizes of this `name`: small, table, tier1 or tied")
	flags.StringSliceVar(&names, "daemons", nil, "run only these `names`: irscp, bird, frr, openbgpd, gobgp, floor")
	flags.IntVar(&w.Feeds, "feeds", 0, "the providers that each send the whole table")
	flags.IntVar(&w.Prefixes, "prefixes", 0, "the prefixes in the table")
	flags.IntVar(&w.PEs, "pes", 0, "the PEs that receive it")
	flags.IntVar(&w.Customers, "customers", 0, "the customers that receive it")
	flags.IntVar(&w.PrefixList, "prefix-list", 0, "filter every feed by a prefix list of this many `entries`, at IRSCP only")
	flags.BoolVar(&w.PublicAS, "public-as", false, "give the network a public AS, and so the strict filters, at IRSCP only")
	flags.BoolVar(&w.IPv6, "ipv6", false, "send IPv6 prefixes, from /29 to /48")
	flags.StringVar(&w.MRT, "mrt", "", "make each peer in this table dump `file` a feed")
	for _, other := range []string{"feeds", "prefixes", "ipv6", "public-as"} {
		m.MarkFlagsMutuallyExclusive("mrt", other)
	}
	files.addFlags(m.Command)
	completeFlag(m.Command, "workload", words("small", "table", "tier1", "tied"))
	m.checks = append(m.checks, files.check,
		func() error { return fillWorkload(m.Command, name, &w) },
		func() (err error) { daemons, err = parseDaemons(names); return err })
	run := m.RunE
	m.RunE = func(cmd *cobra.Command, args []string) error {
		err := run(cmd, args)
		if comparison == nil {
			return err
		}
		return errors.Join(err, files.write(comparison), comparison.Err())
	}
	return m.repeated()
}

// fillWorkload takes the sizes that no flag gave from a named workload.
func fillWorkload(cmd *cobra.Command, name string, w *bench.Workload) error {
	named, ok := bench.Workloads()[strings.ToLower(name)]
	if !ok {
		return fmt.Errorf("--workload is %q: write small, table, tier1 or tied", name)
	}
	if cmd.Flags().Changed("mrt") && w.MRT == "" {
		return errors.New("--mrt is empty: name a file")
	}
	fill := func(flag string, size *int, value int) {
		if !cmd.Flags().Changed(flag) {
			*size = value
		}
	}
	fill("feeds", &w.Feeds, named.Feeds)
	fill("prefixes", &w.Prefixes, named.Prefixes)
	fill("pes", &w.PEs, named.PEs)
	fill("customers", &w.Customers, named.Customers)
	if w.MRT == "" {
		w.Peers = named.Peers
	}
	return w.Validate()
}

func parseDaemons(names []string) (daemons []bench.Daemon, err error) {
	for _, name := range names {
		d := bench.Daemon(strings.ToLower(strings.TrimSpace(name)))
		if !slices.Contains(bench.Daemons(), d) {
			return nil, fmt.Errorf("--daemons has %q: choose from %v", name, bench.Daemons())
		}
		if !slices.Contains(daemons, d) {
			daemons = append(daemons, d)
		}
	}
	return daemons, nil
}

func newChartCommand() *cobra.Command {
	var files comparisonFiles
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "chart FILE...",
		Short:   "Merge the JSON of several comparisons into one table and chart",
		Example: "  irscp bench chart irscp.json peers.json --svg chart.svg",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			merged, err := bench.Merge(args...)
			if err != nil {
				return err
			}
			return errors.Join(printReport(cmd.OutOrStdout(), merged, asJSON), files.write(merged))
		},
	}
	files.addFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
