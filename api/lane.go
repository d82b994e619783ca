package api

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/views"
)

const (
	// smallBody is the size up to which a body or an answer takes nothing of a lane.
	// The limit on connections bounds the memory of those.
	smallBody = limit.Chunk
	// laneBytes is the memory for a class's large bodies, and again for its large answers.
	laneBytes = 128 << 20
	// Decoding a large body or making a large answer takes a core, and many times its size in memory.
	laneTurns    = 2
	lanePatience = 30 * time.Second
)

// lane is what the calls of one class share. A call has a turn only while the server works on it, and never while
// it waits for its client. What it must hold meanwhile comes from a pool, which takes it back from a slow client.
type lane struct {
	bodies, answers *limit.Pool
	turns           chan struct{}
}

func newLanes(bytes int) (lanes [classCount]lane) {
	for class := range lanes {
		lanes[class] = lane{limit.NewPool(bytes), limit.NewPool(bytes), make(chan struct{}, laneTurns)}
	}
	lanes[classQuestion].turns = make(chan struct{}, 1) // questions leave a core to routing
	return lanes
}

// share is what one call has of its lane. Only that call's goroutine uses it.
type share struct {
	lane    *lane
	client  *limit.Client
	body    *limit.Hold
	hasTurn bool
}

func (l *lane) share(client *limit.Client) *share {
	return &share{lane: l, client: client, body: l.bodies.Hold(client)}
}

// awaitTurn takes a turn until endTurn, or until the answer begins.
func (s *share) awaitTurn(ctx context.Context) error {
	if s.hasTurn {
		return nil
	}
	if err := takeTurn(ctx, s.lane.turns, lanePatience, "other large calls of this kind"); err != nil {
		return err
	}
	s.hasTurn = true
	return giveway.Now(ctx)
}

// takeTurn waits for one of some turns. Others names the calls that have them, for a refusal.
func takeTurn(ctx context.Context, turns chan<- struct{}, patience time.Duration, others string) error {
	defer giveway.Pause(ctx)()
	select {
	case turns <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return fmt.Errorf("%w: %s are under way", views.ErrBusy, others)
	}
}

// endTurn is for a call that has decoded its body, and may now wait for something else.
func (s *share) endTurn() {
	if s.hasTurn {
		s.hasTurn = false
		<-s.lane.turns
	}
}

func (s *share) release() {
	s.endTurn()
	s.body.Release()
}

func shareOf(ctx context.Context) *share { return callOf(ctx).share }

// pacedBody tells a client's pace from its body.
type pacedBody struct {
	io.ReadCloser
	client *limit.Client
}

func (b pacedBody) Read(data []byte) (int, error) {
	return b.client.Receive(func() (int, error) { return b.ReadCloser.Read(data) })
}

// pacedAnswer tells it from the answer, and exchanges the call's share for the memory that this takes.
type pacedAnswer struct {
	http.ResponseWriter
	share *share
	// gone is the request's context.
	gone context.Context
}

func (a pacedAnswer) Write(data []byte) (written int, err error) {
	client := a.share.client
	if len(data) > smallBody {
		memory := a.share.lane.answers.Hold(client)
		defer memory.Release()
		if !memory.Take(a.gone, len(data), lanePatience) {
			panic(http.ErrAbortHandler) // the status has been given, and an empty answer must not pass for a whole one
		}
	}
	a.share.release()
	for chunk := range slices.Chunk(data, limit.Chunk) {
		sent, err := client.Send(func() (int, error) { return a.ResponseWriter.Write(chunk) })
		written += sent
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// FlushError and Unwrap are for http.ResponseController.
func (a pacedAnswer) FlushError() error {
	_, err := a.share.client.Send(func() (int, error) {
		return 0, http.NewResponseController(a.ResponseWriter).Flush()
	})
	return err
}

func (a pacedAnswer) Unwrap() http.ResponseWriter { return a.ResponseWriter }

// takePlace gives a stream one of a few places, if one is free or a slow reader has it. The caller releases it.
func takePlace(ctx context.Context, places *limit.Pool) (place *limit.Hold, taken bool) {
	place = places.Hold(shareOf(ctx).client)
	return place, place.Take(ctx, 1, 2*limit.SlowAfter)
}
