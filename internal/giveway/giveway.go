// Package giveway lets long work for a caller leave the CPU to routing, from packages that know nothing of a server.
// It is safe for concurrent use.
package giveway

import "context"

// Pacer keeps one caller's work to its share of the time.
type Pacer interface {
	// GiveWay waits for as long as the work has had its share and more urgent work goes on.
	GiveWay(context.Context) error
	// Due reports whether the work has gone on for long enough that GiveWay is worth its cost.
	Due() bool
	// Pause says that the time until Resume is no work.
	Pause()
	Resume()
}

type key struct{}

// With returns a context whose work has a pacer.
func With(ctx context.Context, pacer Pacer) context.Context {
	return context.WithValue(ctx, key{}, pacer)
}

// PacerOf returns nil if the context has none.
func PacerOf(ctx context.Context) Pacer {
	pacer, _ := ctx.Value(key{}).(Pacer)
	return pacer
}

// Check is ctx.Err for long work, which first gives way if it has a pacer.
// It is to be called about once a millisecond, and never under a lock that routing needs.
func Check(ctx context.Context) error {
	if pacer := PacerOf(ctx); pacer != nil && pacer.Due() {
		return pacer.GiveWay(ctx)
	}
	return ctx.Err()
}

// Now is Check before a long step that can't be interrupted. It gives way however little has been done so far.
func Now(ctx context.Context) error {
	if pacer := PacerOf(ctx); pacer != nil {
		return pacer.GiveWay(ctx)
	}
	return ctx.Err()
}

// Pause is for a wait, such as for a client, so that it does not count as work.
func Pause(ctx context.Context) (resume func()) {
	pacer := PacerOf(ctx)
	if pacer == nil {
		return func() {}
	}
	pacer.Pause()
	return pacer.Resume
}
