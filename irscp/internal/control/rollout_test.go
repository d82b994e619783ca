package control

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func TestADiscardIsAnsweredAtOnceWhileADrainHoldsUpARanking(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 10s\ndiscard: {allow: [203.0.113.0/24 ge 32], next_hop: 192.0.2.250}")
		put(t, c, b.Ranking("r", dest, "east, west"))
		coretest.Pass(time.Minute)
		east, _ := b.Layout().Network.FindEgress("east")
		_, err := c.PutDrain(t.Context(), east, views.DrainRequest{})
		b.Must(err)
		put(t, c, b.Ranking("r", dest, "west, east"))

		began, victim := time.Now(), netip.MustParsePrefix("203.0.113.7/32")
		discard := ranking.NewDiscard("flood", ranking.DiscardTarget{Prefixes: []netip.Prefix{victim}}, "", time.Hour)
		_, err = c.PutDiscard(t.Context(), discard, views.WriteOptions{})
		b.Must(err)
		if waited := time.Since(began); waited > 0 || len(c.Discards()) != 1 {
			t.Errorf("after %v, the discards are %v", waited, c.Discards())
		}
	})
}

// socket has 1,000 bytes that a PE has yet to acknowledge.
type socket struct {
	alone
	acknowledged atomic.Uint64
}

func (s *socket) Delivery(netip.Addr) session.Delivery {
	acknowledged := s.acknowledged.Load()
	return session.Delivery{Acknowledged: acknowledged, Waiting: 1000 - acknowledged}
}

func TestAStepWaitsForASlowSocketButNotForAStalledOne(t *testing.T) {
	for read, want := range map[uint64]time.Duration{100: 10 * time.Second, 0: stalledAfter} {
		synctest.Test(t, func(t *testing.T) {
			b, pe := coretest.New(t, coretest.TwoCoasts), new(socket)
			c := New(Options{Core: b, Sessions: pe, Log: b.Log})
			written, done := make(chan struct{}), make(chan struct{})
			close(written)
			began := time.Now()
			go func() {
				defer close(done)
				c.awaitPE(t.Context(), b.Router("nyc"), written)
				if waited := time.Since(began); waited < want || waited > want+deliveryPoll {
					t.Errorf("the wait for a PE that reads %d bytes a second took %v, want %v", read, waited, want)
				}
			}()
			for range 10 {
				time.Sleep(time.Second)
				pe.acknowledged.Add(read)
			}
			<-done
		})
	}
}
