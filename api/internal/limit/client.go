package limit

import (
	"errors"
	"net/http"
	"sync"
	"time"
)

const (
	// Chunk is the most that is sent to a client at one time. Less than that of a body or an answer needs no Pool.
	Chunk = 64 << 10
	// pace is the bytes a second that a client should send or take.
	pace = 1 << 20
	// SlowAfter is how far behind that pace a client falls before it is slow.
	SlowAfter = time.Second
)

// ErrCutOff is the error of a transfer whose client was slow while another call needed what it held.
var ErrCutOff = errors.New("the client is slow, and another call needs its place")

// Client is the far end of one call. It knows how long that has kept the server waiting, and can cut it off.
// One goroutine makes its transfers.
type Client struct {
	control *http.ResponseController

	mu  sync.Mutex
	lag time.Duration
	// state has held since the time.
	state transfer
	since time.Time
	cut   transfer
}

type transfer uint8

const (
	none transfer = iota
	receiving
	sending
)

// NewClient returns the client that an answer goes to.
func NewClient(w http.ResponseWriter) *Client {
	return &Client{control: http.NewResponseController(w), since: time.Now()}
}

// Receive calls a function that waits for bytes of the body, and says how many came.
func (c *Client) Receive(read func() (int, error)) (int, error) { return c.await(receiving, read) }

// Send calls a function that waits for the client to take bytes of the answer, and says how many went.
func (c *Client) Send(write func() (int, error)) (int, error) { return c.await(sending, write) }

func (c *Client) await(kind transfer, move func() (int, error)) (int, error) {
	if c.enter(kind, 0) == kind {
		c.enter(none, 0)
		return 0, ErrCutOff
	}
	moved, err := move()
	if c.enter(none, moved) == kind {
		return moved, ErrCutOff
	}
	return moved, err
}

// enter adds the state that ends to the lag, and returns the kind of transfer that is cut off.
// The client makes up for its lag by moving bytes, and while the server has nothing for it.
func (c *Client) enter(next transfer, moved int) transfer {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	waited := now.Sub(c.since)
	if c.state == none {
		waited = -waited
	}
	c.lag = max(0, c.lag+waited-time.Duration(moved)*time.Second/pace)
	c.state, c.since = next, now
	return c.cut
}

// Slow reports whether the server is waiting for a client that has fallen SlowAfter behind.
func (c *Client) Slow() bool { return c.behind() >= SlowAfter }

// behind returns the lag of a client that the server is waiting for, and else 0.
func (c *Client) behind() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state == none {
		return 0
	}
	return c.lag + time.Since(c.since)
}

// cutOff ends the transfer that is under way, if there is one, and fails the later ones of its kind.
// So a client that was sending a body can still be told why.
func (c *Client) cutOff() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state == none {
		return
	}
	c.cut = c.state
	// Where there are no deadlines, the transfer fails once it returns. Sending may wait for an unread body too.
	_ = c.control.SetReadDeadline(time.Now())
	if c.state == sending {
		_ = c.control.SetWriteDeadline(time.Now())
	}
}
