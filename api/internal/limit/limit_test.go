package limit

import (
	"bytes"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestRateSaysHowLongToWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := NewRate(2, 1)
		for i, c := range []struct{ patience, wait time.Duration }{
			{0, 0}, {0, 500 * time.Millisecond}, {100 * time.Millisecond, 500 * time.Millisecond}, {time.Second, 0},
		} {
			if got := r.Take(t.Context(), c.patience); got != c.wait {
				t.Errorf("call %d: wait %s, want %s", i, got, c.wait)
			}
		}
	})
}

func TestManySourcesTakeBoundedMemory(t *testing.T) {
	rates, address := NewBySource(1, 1), netip.MustParseAddr("10.0.0.0")
	for range 5 * sourceBuckets {
		address = address.Next()
		rates.Of(address)
	}
	if kept := len(rates.rates); kept > sourceBuckets || kept < sourceBuckets/2 {
		t.Errorf("%d buckets are kept", kept)
	}
}

func TestLogCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var text bytes.Buffer
		log := Log(slog.New(slog.NewTextHandler(&text, nil))).With("a", 1)
		for range linesAtOnce + 7 {
			log.Warn("refused")
		}
		time.Sleep(time.Second)
		log.Warn("refused")
		if strings.Count(text.String(), "\n") != linesAtOnce+1 || !strings.HasSuffix(text.String(), "dropped=7\n") {
			t.Error(text.String())
		}
	})
}

type fakeConn struct {
	net.Conn
	from   netip.Addr
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.from, 1))
}

func (c *fakeConn) Close() error {
	c.closed = true
	return nil
}

// oneShot accepts its connection once.
type oneShot struct {
	net.Listener
	next *fakeConn
}

func (l *oneShot) Accept() (net.Conn, error) {
	next := l.next
	if l.next = nil; next == nil {
		return nil, net.ErrClosed
	}
	return next, nil
}

func TestListenerMakesRoomAtTheStrangersExpense(t *testing.T) {
	// An arrival is an address, with a ! if it is then vouched for. An x marks those that end up closed.
	for arrivals, want := range map[string]string{
		"10.0.0.1 10.0.0.1 10.0.0.1":                        "x..",
		"10.0.0.1! 10.0.0.1 10.0.0.1":                       ".x.",
		"10.0.0.1! 10.0.0.1! 10.0.0.1 10.0.0.2":             "..x.",
		"2001:db8::1 2001:db8::2 2001:db8::3":               "x..",
		"127.0.0.1 127.0.0.1 127.0.0.1":                     "...",
		"10.0.0.9 10.0.0.1 10.0.0.1 10.0.0.2 10.0.0.3":      ".x...",
		"10.0.0.1! 10.0.0.2 10.0.0.3 10.0.0.4 10.0.0.5":     ".x...",
		"10.0.0.1! 10.0.0.2! 10.0.0.3! 10.0.0.4! 10.0.0.5!": "....x",
	} {
		inner := &oneShot{}
		listener := &Listener{Listener: inner, InAll: 4, PerSource: 2, Log: slog.New(slog.DiscardHandler)}
		var conns []*fakeConn
		for arrival := range strings.FieldsSeq(arrivals) {
			address, vouched := strings.CutSuffix(arrival, "!")
			inner.next = &fakeConn{from: netip.MustParseAddr(address)}
			conns = append(conns, inner.next)
			if accepted, err := listener.Accept(); err == nil && vouched {
				Vouch(ConnContext(t.Context(), accepted), 0, NewClient(nil))
			}
		}
		got := ""
		for _, c := range conns {
			got += map[bool]string{true: "x", false: "."}[c.closed]
		}
		if got != want || len(listener.open) != strings.Count(want, ".") {
			t.Errorf("%s: %s with %d counted, want %s", arrivals, got, len(listener.open), want)
		}
	}
}
