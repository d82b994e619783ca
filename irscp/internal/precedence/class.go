// Package precedence decides whose work goes first: BGP events, then suspension, drains and discards, then ranking
// writes, then questions. It has the routing lock, and the bound on how many costly questions run.
//
// A class waits for those above it, but never for ever: however busy they are, it has a share of the time.
// All of it is safe for concurrent use.
package precedence

import (
	"context"
	"time"
)

// Class is a kind of work. Each goes before those that follow it.
type Class uint8

// The classes. The last three are questions.
const (
	// Routing is BGP events, and sending what they change.
	Routing Class = iota
	// Emergency is suspension, drains and discards.
	Emergency
	// Write is a change of the rankings or of the network file, with the count that max_moves needs.
	Write
	// SmallWrite is the start of a small ranking's write. It waits apart from Write, so that a crowd slows no rollout.
	SmallWrite
	// LargeWrite is the work of a large ranking's write, or of a backup, which is nearly all outside the lock.
	LargeWrite
	// Glance reads a few counters, as the status does.
	Glance
	// Question is about a few prefixes.
	Question
	// Survey is a question that may read the whole table.
	Survey

	classes
)

// givesWay reports whether a class leaves the CPU, and not just the lock, to those above it.
func (c Class) givesWay() bool { return c >= LargeWrite }

// share is what a class may take while those above it are busy.
type share struct {
	// oneIn is the part of the time that it has.
	oneIn time.Duration
	// longestRest bounds its wait after one turn, which a busy machine may have drawn out.
	longestRest time.Duration
}

var shares = [classes]share{
	Emergency:  {4, 50 * time.Millisecond},
	Write:      {10, 100 * time.Millisecond},
	SmallWrite: {100, 100 * time.Millisecond},
	LargeWrite: {25, 500 * time.Millisecond},
	Glance:     {25, 10 * time.Millisecond},
	Question:   {25, 100 * time.Millisecond},
	Survey:     {12, 500 * time.Millisecond},
}

type classKey struct{}

// With returns a context whose work is of a class.
func With(ctx context.Context, class Class) context.Context {
	return context.WithValue(ctx, classKey{}, class)
}

// Of returns the class of a context's work, which by default is Question.
func Of(ctx context.Context) Class {
	if class, stated := ctx.Value(classKey{}).(Class); stated {
		return class
	}
	return Question
}
