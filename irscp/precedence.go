package irscp

import (
	"context"

	"github.com/irscp/irscp/irscp/internal/precedence"
)

// BeginQuestion is for a program that answers others' questions, as package api does. It returns once the question
// may use the CPU, with the context to ask it in. Until done is called, the time that it takes counts toward the
// share that questions have while routing or a write is busy. Its only error is the context's.
func (s *Server) BeginQuestion(ctx context.Context) (_ context.Context, done func(), err error) {
	return s.core.Begin(ctx, precedence.Question)
}

// BeginGlance is BeginQuestion for the status and the like, which have a share of their own.
// It returns at once: each of those begins by waiting for the routing lock.
func (s *Server) BeginGlance(ctx context.Context) (_ context.Context, done func(), err error) {
	ctx, done = s.core.Time(ctx, precedence.Glance)
	return ctx, done, ctx.Err()
}

// BeginSmallWrite is BeginQuestion for a write that mostly waits for the store. It only keeps them to a rate.
func (s *Server) BeginSmallWrite(ctx context.Context) (_ context.Context, done func(), err error) {
	return ctx, func() {}, s.core.Admit(ctx, precedence.SmallWrite)
}

// BeginLargeWrite is BeginQuestion for a write whose decoding and checking take long. Those have a share of their own.
func (s *Server) BeginLargeWrite(ctx context.Context) (_ context.Context, done func(), err error) {
	return s.core.Begin(ctx, precedence.LargeWrite)
}

// survey answers a costly question once that has its turn.
func survey[Answer any](
	ctx context.Context, s *Server, ask func(context.Context) (Answer, error),
) (none Answer, _ error) {
	ctx, done, err := s.core.BeginSurvey(ctx)
	if err != nil {
		return none, err
	}
	defer done()
	return ask(ctx)
}
