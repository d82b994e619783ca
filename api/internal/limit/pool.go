package limit

import (
	"context"
	"slices"
	"sync"
	"time"
)

// lookEvery is how often a call that waits for room looks for a slow client to take it from.
const lookEvery = 20 * time.Millisecond

// Pool shares out something that calls hold while they wait for their clients, such as the bytes of bodies.
// When it has run out, a slow client is cut off for the sake of the call that needs more.
//
// Any amount is granted while some is left. So is any to the oldest holder, or calls that each
// had a part of what they need would wait for each other for ever.
type Pool struct {
	mu    sync.Mutex
	left  int
	holds []*Hold // oldest first
	// freed closes when something is next given back.
	freed chan struct{}
}

// NewPool returns a pool of that size.
func NewPool(size int) *Pool { return &Pool{left: size, freed: make(chan struct{})} }

// Hold is what one call has of a Pool.
type Hold struct {
	pool   *Pool
	client *Client
	amount int
}

// Hold returns an empty one.
func (p *Pool) Hold(client *Client) *Hold { return &Hold{pool: p, client: client} }

// Take adds a positive amount to the hold, and reports whether that was possible within the patience.
func (h *Hold) Take(ctx context.Context, amount int, patience time.Duration) bool {
	for deadline := time.Now().Add(patience); ; {
		taken, freed := h.try(amount)
		if taken || !time.Now().Before(deadline) {
			return taken
		}
		select {
		case <-freed:
		case <-time.After(lookEvery):
		case <-ctx.Done():
			return false
		}
	}
}

func (h *Hold) try(amount int) (taken bool, freed <-chan struct{}) {
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.left <= 0 && p.holds[0] != h {
		p.cutOffSlowest()
		return false, p.freed
	}
	if h.amount == 0 {
		p.holds = append(p.holds, h)
	}
	h.amount += amount
	p.left -= amount
	return true, nil
}

func (p *Pool) cutOffSlowest() {
	var slowest *Client
	worst := SlowAfter
	for _, h := range p.holds {
		if behind := h.client.behind(); behind >= worst {
			slowest, worst = h.client, behind
		}
	}
	if slowest != nil {
		slowest.cutOff()
	}
}

// Release gives back all that the hold has. It may then be used again.
func (h *Hold) Release() {
	if h.amount == 0 {
		return
	}
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.holds = slices.DeleteFunc(p.holds, func(other *Hold) bool { return other == h })
	p.left += h.amount
	h.amount = 0
	close(p.freed)
	p.freed = make(chan struct{})
}
