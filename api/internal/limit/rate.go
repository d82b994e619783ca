// Package limit bounds what callers can make a server spend: calls, connections, memory and lines of
// its log. Its own memory is bounded too, and all of it but a Hold is safe for concurrent use.
package limit

import (
	"context"
	"hash/maphash"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// Rate is a token bucket.
type Rate struct{ bucket *rate.Limiter }

// NewRate allows a burst at once, and then so many a second.
func NewRate(perSecond, burst int) Rate { return Rate{rate.NewLimiter(rate.Limit(perSecond), burst)} }

// Take returns 0 if a call may go ahead, and else how long until one may. A call whose turn
// comes within the patience waits for it.
func (r Rate) Take(ctx context.Context, patience time.Duration) time.Duration {
	if r.bucket.Allow() {
		return 0
	}
	if patience > 0 {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if r.bucket.Wait(ctx) == nil {
			return 0
		}
	}
	return max(time.Nanosecond, time.Duration((1-r.bucket.Tokens())/float64(r.bucket.Limit())*float64(time.Second)))
}

// sourceBuckets bounds the memory of a BySource. Sources that hash alike share a bucket.
const sourceBuckets = 4096

// BySource keeps a Rate for each source of calls.
type BySource struct {
	perSecond, burst int
	seed             maphash.Seed

	mu    sync.Mutex
	rates map[uint64]Rate
}

// NewBySource gives each source what NewRate does.
func NewBySource(perSecond, burst int) *BySource {
	return &BySource{perSecond: perSecond, burst: burst, seed: maphash.MakeSeed(), rates: map[uint64]Rate{}}
}

// Of returns the rate of the source that an address belongs to.
func (b *BySource) Of(address netip.Addr) Rate {
	key := maphash.Comparable(b.seed, sourceOf(address)) % sourceBuckets
	b.mu.Lock()
	defer b.mu.Unlock()
	r, known := b.rates[key]
	if !known {
		r = NewRate(b.perSecond, b.burst)
		b.rates[key] = r
	}
	return r
}

// sourceOf takes an IPv6 /64 for one source, since one host may use all of it.
func sourceOf(address netip.Addr) netip.Prefix {
	address = address.Unmap()
	source, _ := address.Prefix(min(address.BitLen(), 64)) // the length always fits
	return source
}

// Peer returns the address in a host:port, or the zero address.
func Peer(hostPort string) netip.Addr {
	peer, _ := netip.ParseAddrPort(hostPort)
	return peer.Addr().Unmap()
}
