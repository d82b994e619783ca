package core

import (
	"context"
	"time"

	"github.com/irscp/irscp/irscp/internal/precedence"
)

const (
	// maxSurveys bounds the memory of costly questions. It is more than one so that a long one holds up no other.
	maxSurveys     = 4
	surveyPatience = 20 * time.Second
)

// Begin starts a question that needs no turn, as precedence.Lock.Begin does.
func (c *Core) Begin(ctx context.Context, class precedence.Class) (_ context.Context, done func(), err error) {
	return c.mu.Begin(ctx, class)
}

// Time starts a call that needs no admission, as precedence.Lock.Time does.
func (c *Core) Time(ctx context.Context, class precedence.Class) (_ context.Context, done func()) {
	return c.mu.Time(ctx, class)
}

// Admit starts a call that is not timed, as precedence.Lock.Admit does.
func (c *Core) Admit(ctx context.Context, class precedence.Class) error {
	return c.mu.Admit(ctx, class)
}

// BeginSurvey is Begin for a costly question, which first waits for its turn, and may be refused with
// views.ErrBusy. It does nothing for a survey that has begun already, or for the count that a write needs.
func (c *Core) BeginSurvey(ctx context.Context) (_ context.Context, done func(), err error) {
	if class := precedence.Of(ctx); class == precedence.Survey || class == precedence.Write {
		return ctx, func() {}, nil
	}
	endTurn, err := c.surveys.Take(ctx)
	if err != nil {
		return ctx, nil, err
	}
	ctx, end, err := c.Begin(ctx, precedence.Survey)
	if err != nil {
		endTurn()
		return ctx, nil, err
	}
	return ctx, func() { end(); endTurn() }, nil
}
