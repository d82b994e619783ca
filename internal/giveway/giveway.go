// Package giveway lets long work for a question leave the CPU to routing, from packages that know nothing of a server.
// It is safe for concurrent use.
package giveway

import "context"

type key struct{}

// With returns a context in which Check calls wait.
func With(ctx context.Context, wait func(context.Context) error) context.Context {
	return context.WithValue(ctx, key{}, wait)
}

// Check is ctx.Err for long work, to be called about once a millisecond, and never under the routing lock.
// In a server's question, it first waits for as long as that has had its share and more urgent work goes on.
func Check(ctx context.Context) error {
	if wait, paced := ctx.Value(key{}).(func(context.Context) error); paced {
		return wait(ctx)
	}
	return ctx.Err()
}
