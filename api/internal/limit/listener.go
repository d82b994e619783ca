package limit

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
)

// Listener bounds the connections that are open, in all and from each source but loopback.
//
// At a bound it closes a connection that nobody has vouched for, the oldest of the source with the most of those,
// so that strangers cannot use the room up. But Spare of those may stay past the bound, since the newest may bring
// the most urgent call. Vouch then makes room for it.
type Listener struct {
	net.Listener
	InAll, PerSource, Spare int
	Log                     *slog.Logger

	mu   sync.Mutex
	open []*conn // oldest first
}

// Class is a kind of call. The higher has precedence.
type Class int

type conn struct {
	net.Conn
	listener *Listener
	source   netip.Prefix
	// bounded is true if PerSource applies.
	bounded bool

	// The listener's lock guards the rest. class is that of the latest call, and client is nil once that is over.
	vouched bool
	class   Class
	client  *Client
}

// Accept returns the next connection that there is room for.
func (l *Listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		address := Peer(accepted.RemoteAddr().String())
		c := &conn{
			Conn: accepted, listener: l, source: sourceOf(address), bounded: address.IsValid() && !address.IsLoopback(),
		}
		surplus := l.add(c)
		l.shed(surplus)
		if surplus != c {
			return c, nil
		}
	}
}

func (l *Listener) shed(surplus *conn) {
	if surplus != nil {
		l.Log.Warn("too many API connections: closing one", "from", surplus.RemoteAddr().String())
		surplus.Close()
	}
}

// add returns the connection that must go, if any.
func (l *Listener) add(c *conn) *conn {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open = append(l.open, c)
	strangers := func(conns []*conn) int { return len(conns) - len(vouchedAmong(conns)) }
	if siblings := l.siblingsOf(c); len(siblings) > l.PerSource && strangers(siblings) > l.Spare {
		return leastWanted(siblings)
	}
	if len(l.open) > l.InAll && strangers(l.open) > l.Spare {
		return leastWanted(l.open)
	}
	return nil
}

// siblingsOf returns the connections that count against the bound of one's source.
func (l *Listener) siblingsOf(c *conn) []*conn {
	if !c.bounded {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(l.open), func(other *conn) bool { return other.source != c.source })
}

func vouchedAmong(conns []*conn) []*conn {
	return slices.DeleteFunc(slices.Clone(conns), func(c *conn) bool { return !c.vouched })
}

// leastWanted chooses among connections of which the last is new.
func leastWanted(conns []*conn) *conn {
	strangers := map[netip.Prefix]int{}
	for _, c := range conns {
		if !c.vouched {
			strangers[c.source]++
		}
	}
	choice := conns[len(conns)-1]
	for _, c := range slices.Backward(conns) {
		if !c.vouched && strangers[c.source] >= strangers[choice.source] {
			choice = c
		}
	}
	return choice
}

func (c *conn) Close() error {
	l := c.listener
	l.mu.Lock()
	l.open = slices.DeleteFunc(l.open, func(other *conn) bool { return other == c })
	l.mu.Unlock()
	return c.Conn.Close()
}

// CloseWrite lets net/http deliver the refusal of a body that is still arriving.
func (c *conn) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return errors.ErrUnsupported
}

type connKey struct{}

// ConnContext is for http.Server's field of that name, and makes Vouch work.
func ConnContext(ctx context.Context, c net.Conn) context.Context {
	if secured, ok := c.(*tls.Conn); ok {
		c = secured.NetConn()
	}
	return context.WithValue(ctx, connKey{}, c)
}

// Vouch notes the call of a known caller, whose connection strangers then can't displace. At a bound, it takes the
// place of one whose client is slow, or else of one that is idle or has a call of a lower class. It reports false if
// there is none. EndCall must follow.
func Vouch(ctx context.Context, class Class, client *Client) bool {
	c, ok := ctx.Value(connKey{}).(*conn)
	if !ok {
		return true
	}
	surplus := c.listener.vouch(c, class, client)
	if surplus == c {
		return false
	}
	c.listener.shed(surplus)
	return true
}

// vouch returns the connection that must make way, if any.
func (l *Listener) vouch(c *conn, class Class, client *Client) (surplus *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.class, c.client = class, client
	if c.vouched {
		return nil
	}
	if rivals := vouchedAmong(l.siblingsOf(c)); len(rivals) >= l.PerSource {
		surplus = c.displaces(rivals)
	} else if rivals := vouchedAmong(l.open); len(rivals) >= l.InAll {
		surplus = c.displaces(rivals)
	}
	c.vouched = true
	if surplus != nil {
		surplus.vouched = false
	}
	return surplus
}

// displaces returns the rival that loses least by being closed, or c itself if none may be.
func (c *conn) displaces(rivals []*conn) *conn {
	choice := c
	for _, rival := range rivals {
		idle := rival.client == nil
		switch {
		case !idle && rival.client.Slow():
			return rival
		case idle && (choice.client != nil || rival.class < choice.class):
			choice = rival
		case choice.client != nil && rival.class < choice.class:
			choice = rival
		}
	}
	return choice
}

// EndCall notes that the connection of a request is idle.
func EndCall(ctx context.Context) {
	if c, ok := ctx.Value(connKey{}).(*conn); ok {
		c.listener.mu.Lock()
		defer c.listener.mu.Unlock()
		c.client = nil
	}
}
