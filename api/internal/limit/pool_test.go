package limit

import (
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// wire is the connection of a client, which sends a chunk after each pause, or with no pause nothing.
type wire struct {
	http.ResponseWriter
	pause   time.Duration
	expired chan struct{}
	once    sync.Once
}

func newWire(pause time.Duration) *wire { return &wire{pause: pause, expired: make(chan struct{})} }

func (w *wire) SetReadDeadline(time.Time) error {
	w.once.Do(func() { close(w.expired) })
	return nil
}

func (w *wire) read() (int, error) {
	var next <-chan time.Time
	if w.pause > 0 {
		next = time.After(w.pause)
	}
	select {
	case <-next:
		return Chunk, nil
	case <-w.expired:
		return 0, os.ErrDeadlineExceeded
	}
}

func TestAPoolCutsOffOnlyASlowClientAndOnlyForAnotherCall(t *testing.T) {
	for name, c := range map[string]struct {
		pause time.Duration
		cut   bool
	}{"stalled": {0, true}, "trickling": {200 * time.Millisecond, true}, "steady": {50 * time.Millisecond, false}} {
		synctest.Test(t, func(t *testing.T) {
			pool, wire, ended := NewPool(1), newWire(c.pause), make(chan error, 1)
			client := NewClient(wire)
			hold := pool.Hold(client)
			hold.Take(t.Context(), 1, 0)
			go func() {
				defer hold.Release()
				var err error
				for err == nil {
					_, err = client.Receive(wire.read)
				}
				ended <- err
			}()
			time.Sleep(time.Minute)
			if len(ended) > 0 {
				t.Errorf("a %s client is cut off while nobody needs its place", name)
			}
			if taken := pool.Hold(NewClient(nil)).Take(t.Context(), 1, lookEvery); taken != c.cut {
				t.Errorf("beside a %s client, another is served: %t", name, taken)
			}
			_ = wire.SetReadDeadline(time.Now())
			if err := <-ended; errors.Is(err, ErrCutOff) != c.cut {
				t.Errorf("a %s client ends with %v", name, err)
			}
		})
	}
}

func TestCallsThatEachNeedTheWholePoolAllFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size = 10
		pool := NewPool(size)
		var calls sync.WaitGroup
		for range 8 {
			calls.Go(func() {
				hold := pool.Hold(NewClient(nil))
				defer hold.Release()
				for range size {
					time.Sleep(time.Millisecond)
					if !hold.Take(t.Context(), 1, time.Minute) {
						t.Error("a call got no room")
					}
					pool.mu.Lock()
					if pool.left < -size {
						t.Errorf("%d are given out", size-pool.left)
					}
					pool.mu.Unlock()
				}
			})
		}
		calls.Wait()
	})
}

func TestAKnownCallerTakesTheConnectionThatIsMissedLeast(t *testing.T) {
	// An arrival is the class of its call, and then i if it goes idle, or s if it stalls.
	// An x marks those that are closed, and an r those that are refused.
	for arrivals, want := range map[string]string{
		"0 0 0":     "..r",
		"0 0 1":     "x..",
		"1 0 2":     ".x.",
		"2 2 1":     "..r",
		"0 2i 1":    ".x.",
		"1i 0i 0":   ".x.",
		"0i 2s 0":   ".x.",
		"0 0 0 0 2": "x.xr.",
	} {
		for _, bounds := range [][2]int{{2, 9}, {9, 2}} {
			synctest.Test(t, func(t *testing.T) {
				if got := arrive(t, arrivals, bounds[0], bounds[1]); got != want {
					t.Errorf("%s within %v: %s, want %s", arrivals, bounds, got, want)
				}
			})
		}
	}
}

// arrive lets some callers connect, and returns a mark for what became of each.
func arrive(t *testing.T, arrivals string, inAll, perSource int) string {
	inner := &oneShot{}
	listener := &Listener{
		Listener: inner, InAll: inAll, PerSource: perSource, Spare: 2, Log: slog.New(slog.DiscardHandler),
	}
	var conns []*fakeConn
	var got []byte
	for i, arrival := range strings.Fields(arrivals) {
		inner.next = &fakeConn{from: netip.MustParseAddr("10.0.0.1")}
		conns, got = append(conns, inner.next), append(got, '.')
		accepted, err := listener.Accept()
		if err != nil {
			t.Fatalf("%s: arrival %d is not heard", arrivals, i)
		}
		ctx, wire := ConnContext(t.Context(), accepted), newWire(0)
		client := NewClient(wire)
		defer client.cutOff()
		if !Vouch(ctx, Class(arrival[0]-'0'), client) {
			got[i] = 'r'
		}
		switch arrival[1:] {
		case "i":
			EndCall(ctx)
		case "s":
			go func() { _, _ = client.Receive(wire.read) }()
		}
		time.Sleep(SlowAfter)
	}
	for i, c := range conns {
		if c.closed {
			got[i] = 'x'
		}
	}
	return string(got)
}
