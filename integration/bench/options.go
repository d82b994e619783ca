package bench

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"time"
)

// Options is what every measurement takes.
type Options struct {
	// Program is the path of the irscp binary to measure.
	Program string
	// Scale shrinks a workload: its prefixes by this factor, and its routers by the square root. Zero means 1.
	Scale float64
	// Runs is how often to repeat what is reported as a median. Zero means once.
	Runs int
	// Limit bounds each wait for the right routes. Zero means 20 minutes.
	Limit time.Duration
	// NoJournal runs IRSCP without its journal, to show what that costs.
	NoJournal bool
	// Progress gets a line now and then. It may be nil.
	Progress io.Writer
}

// Report is a measurement's result. It also marshals to JSON.
type Report interface {
	// Text returns the result as a table for people.
	Text() string
}

func (o Options) say(format string, args ...any) {
	if o.Progress != nil {
		fmt.Fprintf(o.Progress, format+"\n", args...)
	}
}

func (o Options) limit() time.Duration { return cmp.Or(o.Limit, 20*time.Minute) }

func (o Options) runs() int { return max(o.Runs, 1) }

func (o Options) prefixes(full int) int { return shrink(full, cmp.Or(o.Scale, 1), 10) }

func (o Options) routers(full int) int { return shrink(full, math.Sqrt(cmp.Or(o.Scale, 1)), 2) }

func (o Options) scaled(w Workload) Workload {
	w.Feeds, w.Peers = o.routers(w.Feeds-w.Peers)+o.routers(w.Peers), o.routers(w.Peers)
	w.Prefixes, w.PEs, w.Customers = o.prefixes(w.Prefixes), o.routers(w.PEs), o.routers(w.Customers)
	return w
}

func shrink(full int, factor float64, least int) int {
	return max(min(full, least), int(math.Round(float64(full)*factor)))
}
