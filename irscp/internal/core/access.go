package core

import (
	"context"

	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/internal/table"
)

// Inspect runs f under the lock. It must change no route and no choice.
func (c *Core) Inspect(f func(*State)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f(&c.state)
}

// Update runs f under the lock, and passes what it changed on to the neighbours.
func (c *Core) Update(f func(*State)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f(&c.state)
	c.passOn()
}

func (c *Core) passOn() {
	state := &c.state
	state.Exporter.Flush()
	if changes := state.Table.OriginChanges(); changes != state.originChanges {
		state.originChanges = changes
		c.wakes.origins.Raise()
	}
}

// Sweep runs some work to its end, and lets go of the lock between its slices. A server that is stopping abandons it.
func (c *Core) Sweep(work Work) {
	c.SweepAs(func() precedence.Class { return precedence.Routing }, work)
}

// InspectAs is Inspect for work of any class.
func (c *Core) InspectAs(class precedence.Class, f func(*State)) {
	c.lockAs(class)
	defer c.mu.Unlock()
	f(&c.state)
}

// UpdateAs is Update for work of any class.
func (c *Core) UpdateAs(class precedence.Class, f func(*State)) {
	c.lockAs(class)
	defer c.mu.Unlock()
	f(&c.state)
	c.passOn()
}

func (c *Core) lockAs(class precedence.Class) {
	_ = c.mu.LockAs(context.Background(), class) // only the end of the context fails it
}

// SweepAs is Sweep for work of any class. It asks for the class before each
// slice, outside the lock, so that work can rise to that of what waits behind it.
func (c *Core) SweepAs(classNow func() precedence.Class, work Work) {
	class := classNow()
	done := c.mu.Expect(class)
	defer func() { done() }()
	s := slicer{work: work}
	c.UpdateAs(class, s.slice)
	for s.more && !c.Stopping() {
		if next := classNow(); next != class {
			done()
			class, done = next, c.mu.Expect(next)
		}
		c.UpdateAs(class, s.slice)
	}
}

// InspectFor is Inspect for a caller, in the class of its context. If that ends first, f does not run.
func (c *Core) InspectFor(ctx context.Context, f func(*State)) error {
	if err := c.mu.LockAs(ctx, precedence.Of(ctx)); err != nil {
		return err
	}
	defer c.mu.Unlock()
	f(&c.state)
	return nil
}

// SweepFor is Sweep for a caller, in the class of its context. It stops with that, so the work must only read.
func (c *Core) SweepFor(ctx context.Context, work Work) error {
	defer c.mu.Expect(precedence.Of(ctx))()
	s := slicer{work: work, more: true}
	for s.more {
		if err := c.InspectFor(ctx, s.slice); err != nil {
			return err
		}
	}
	return nil
}

// slicer begins some work in the same hold of the lock as its first slice.
type slicer struct {
	work Work
	next table.Sweep
	more bool
}

func (s *slicer) slice(state *State) {
	if s.next == nil {
		s.next = s.work(state)
	}
	s.more = s.next()
}
