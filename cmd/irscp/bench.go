package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/irscp/irscp/cmd/irscp/internal/render"
	"github.com/irscp/irscp/integration/bench"
)

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure IRSCP, alone and beside other BGP daemons",
	}
	cmd.AddCommand(
		newCompareCommand(), newChartCommand(), newChurnCommand(), newSoakCommand(),
		newMeasurement("writers", "Have 100 applications write at once, and suspend", reporting(bench.Writers)).Command,
		newMeasurement("patch", "Change one prefix of a large ranking", reporting(bench.Patch)).Command,
		newMeasurement("versions", "List the history of a large ranking", reporting(bench.Versions)).Command,
		newMeasurement("rankings", "Measure the memory that rankings take", reporting(bench.Rankings)).Command,
		newMeasurement("beside", "Make small changes beside many ranked prefixes", reporting(bench.Beside)).Command,
		newMeasurement("rerank", "Move a table with a ranking, and then fail its exit", reporting(bench.Rerank)).repeated(),
		newMeasurement("tied", "Load a table in which the PEs differ, and rank all of it", reporting(bench.Tied)).repeated(),
		newMeasurement("stall", "Renew a ranking while other clients stall", reporting(bench.Stall)).Command,
		newMeasurement("overlay", "Load, rank and fail a table in overlay mode", reporting(bench.Overlay)).Command,
		newMeasurement("shadow", "Time the shadow report, and paging through it", reporting(bench.Shadow)).Command,
		newMeasurement("repair", "Repair the largest inconsistent rule", reporting(bench.Repair)).Command,
		newMeasurement("igp", "Push a large IGP topology", reporting(bench.IGP)).Command,
		newMeasurement("routers", "Check, serve and reload the largest network files", reporting(bench.Routers)).Command,
		newMeasurement("urgent", "Time one change while full tables load", reporting(bench.Urgent)).repeated(),
		newMeasurement("loading", "Time a suspension and other changes while a PE loads", reporting(bench.Loading)).Command,
		newMeasurement("failover", "Fail a transit under several loads on the API", reporting(bench.Failover)).repeated(),
		newMeasurement("dry-runs", "Measure the memory that many small dry runs take", reporting(bench.DryRuns)).Command,
		newMeasurement("status", "Time the status and the health checks while tables load", reporting(bench.Status)).Command,
		newMeasurement("growth", "Grow the prefixes, the PEs and the sessions", reporting(bench.Growth)).repeated(),
	)
	return cmd
}

// measurement is a sub-command that runs daemons, with the flags that all of those have.
type measurement struct {
	*cobra.Command
	options bench.Options
	asJSON  bool
	// checks refuse wrong usage.
	checks []func() error
}

type measureFunc func(context.Context, bench.Options) (bench.Report, error)

func newMeasurement(use, short string, measure measureFunc) *measurement {
	m := &measurement{Command: &cobra.Command{Use: use, Short: short, Args: operands, ValidArgsFunction: cobra.NoFileCompletions}}
	m.Flags().BoolVar(&m.asJSON, "json", false, "print JSON")
	m.Flags().Float64Var(&m.options.Scale, "scale", 1, "shrink the prefixes by this `factor`, and the routers by its square root")
	m.Flags().BoolVar(&m.options.NoJournal, "no-journal", false, "run IRSCP without its journal")
	m.Flags().StringVar(&m.options.Program, "program", "", "measure the irscp in this `file`, and not this one")
	m.durationFlag(&m.options.Limit, "limit", 20*time.Minute, "give up on a daemon that takes longer to send the right routes")
	m.PreRunE = func(*cobra.Command, []string) error {
		if scale := m.options.Scale; scale > 0 && scale <= 1 {
			return firstError(m.checks)
		}
		return fmt.Errorf("--scale is %v: it must be above 0, and at most 1", m.options.Scale)
	}
	m.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		// A closed terminal or pipe must end a run in good order, so that it removes its files.
		signal.Ignore(syscall.SIGPIPE)
		ctx, release := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
		defer release()
		if m.options.Program == "" {
			m.options.Program, err = os.Executable()
		} else {
			m.options.Program, err = exec.LookPath(m.options.Program)
		}
		if err != nil {
			return fmt.Errorf("finding the program to measure: %w", err)
		}
		m.options.Progress = cmd.ErrOrStderr()
		report, err := measure(ctx, m.options)
		if ctx.Err() != nil {
			return errors.New("the benchmark was interrupted")
		}
		if err != nil {
			return err
		}
		return printReport(cmd.OutOrStdout(), report, m.asJSON)
	}
	stopOnSignal(m.Command)
	return m
}

func reporting[R bench.Report](measure func(context.Context, bench.Options) (R, error)) measureFunc {
	return func(ctx context.Context, o bench.Options) (bench.Report, error) { return measure(ctx, o) }
}

func firstError(checks []func() error) error {
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (m *measurement) durationFlag(value *time.Duration, name string, initial time.Duration, usage string) {
	m.Flags().DurationVar(value, name, initial, usage)
	m.checks = append(m.checks, func() error {
		if *value <= 0 {
			return fmt.Errorf("--%s is %v: it must be above 0", name, *value)
		}
		return nil
	})
}

func (m *measurement) countFlag(value *int, name string, initial, least, most int, usage string) {
	m.Flags().IntVar(value, name, initial, usage)
	m.checks = append(m.checks, func() error {
		if *value < least || *value > most {
			return fmt.Errorf("--%s is %d: it must be from %d to %d", name, *value, least, most)
		}
		return nil
	})
}

func (m *measurement) repeated() *cobra.Command {
	m.countFlag(&m.options.Runs, "runs", 3, 1, 100, "report the medians of this many runs")
	return m.Command
}

func printReport(out io.Writer, report bench.Report, asJSON bool) error {
	if asJSON {
		return render.JSON(out, report)
	}
	_, err := io.WriteString(out, report.Text())
	return err
}

const maxRate = 10_000_000

func newSoakCommand() *cobra.Command {
	var rate int
	var length time.Duration
	m := newMeasurement("soak", "Follow memory under ever-new prefixes and attribute sets", func(ctx context.Context, o bench.Options) (bench.Report, error) {
		return bench.Soak(ctx, o, rate, length)
	})
	m.countFlag(&rate, "rate", 10_000, 1, maxRate, "announce and withdraw this many routes a second")
	m.durationFlag(&length, "for", 20*time.Minute, "go on for this long")
	return m.Command
}

func newChurnCommand() *cobra.Command {
	var churn bench.ChurnOptions
	m := newMeasurement("churn", "Find the highest rate of updates that a server sustains", func(ctx context.Context, o bench.Options) (bench.Report, error) {
		return bench.Churn(ctx, o, churn)
	})
	m.Flags().BoolVar(&churn.Ranked, "ranked", false, "rank 60,000 of the prefixes over all the egresses")
	m.countFlag(&churn.Rate, "rate", 0, 0, maxRate, "try only this many updates a second (default: search)")
	m.durationFlag(&churn.Probe, "probe", 5*time.Second, "try each rate of the search for this long")
	m.durationFlag(&churn.Hold, "for", time.Minute, "hold the rate for this long")
	return m.Command
}
