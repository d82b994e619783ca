// Package query answers questions about the present routes: why a PE takes one, how every PE forwards to an address,
// what a neighbour has sent or been sent, and how the network is used.
//
// A question changes no route, and stops with its context. One about the whole table waits for its turn, and then
// reads it a slice at a time, while routing goes on. Queries is safe for concurrent use.
package query

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/igp"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/rpki"
)

// Core is what the questions need of package core.
type Core interface {
	Now() time.Time
	WithLayout(context.Context, func(context.Context, *layout.Layout) error) error
	Begin(context.Context, precedence.Class) (_ context.Context, done func(), err error)
	BeginSurvey(context.Context) (_ context.Context, done func(), err error)
	InspectAs(precedence.Class, func(*core.State))
	InspectFor(context.Context, func(*core.State)) error
	SweepFor(context.Context, core.Work) error
	Stopping() bool
}

// Ingest has the routes as they were received.
type Ingest interface {
	Received(*core.State, decision.Link) *ingest.Received
	Rejections(state *core.State, covered netip.Prefix, shortest int) []ingest.Rejection
	ROAs() *rpki.Table
}

// Links knows why an egress can't be used.
type Links interface {
	WhyUnusable(*core.State, decision.Link) string
}

// IGP has the paths between all PEs.
type IGP interface {
	Map(*layout.Layout) *igp.Map
}

// Queries answers for one server.
type Queries struct {
	core   Core
	ingest Ingest
	links  Links
	igp    IGP
}

// New returns the questions of a server with these parts.
func New(c Core, in Ingest, links Links, topology IGP) *Queries {
	return &Queries{core: c, ingest: in, links: links, igp: topology}
}

// withLayout returns the answer to a question that needs one layout throughout.
func withLayout[Answer any](
	ctx context.Context, c Core, ask func(context.Context, *layout.Layout) (Answer, error),
) (answer Answer, err error) {
	err = c.WithLayout(ctx, func(ctx context.Context, l *layout.Layout) error {
		answer, err = ask(ctx, l)
		return err
	})
	return answer, err
}

// begin starts a question, which takes a turn only if it is costly.
func (q *Queries) begin(ctx context.Context, costly bool) (_ context.Context, done func(), err error) {
	if costly {
		return q.core.BeginSurvey(ctx)
	}
	return ctx, func() {}, nil
}

func checkPrefix(prefix netip.Prefix) error {
	if !prefix.IsValid() {
		return fmt.Errorf("%v is not a prefix", prefix)
	}
	return nil
}
