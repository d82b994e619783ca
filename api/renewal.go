package api

import (
	"context"
	"math"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/irscp/irscp/api/internal/limit"
)

const (
	// While the server keeps a renewal waiting, it puts the expiry off by delayReprieve every delayCheck.
	delayCheck, delayReprieve = 250 * time.Millisecond, 3 * time.Second
	// wholeTTL is the reprieve for a refusal: the ranking lasts as long as if it had been renewed.
	wholeTTL = time.Duration(math.MaxInt64)
)

// renews reports whether a call would start a ranking's time to live afresh.
func renews(r route, c *call) bool {
	return c.class == classRankingWrite && r.pattern == rankingPath && r.method != http.MethodDelete
}

// reprieveIfRefused follows a renewal. One that has failed by no fault of its own must not cost the ranking its life.
func (h *handler) reprieveIfRefused(r *http.Request) {
	refusal := callOf(r.Context()).refusal
	if refusal == nil {
		return
	}
	if refusal.Status == http.StatusTooManyRequests || refusal.Status >= http.StatusInternalServerError {
		h.reprieve(r, wholeTTL)
	}
}

// reprieveWhileDelayed keeps the ranking alive until a renewal has its answer, unless its own client is the cause.
func (h *handler) reprieveWhileDelayed(r *http.Request, client *limit.Client) (stop func()) {
	// A client that tires of waiting has its refusal, and so its reprieve, only once the handler notices that.
	ctx, cancel := context.WithCancel(context.WithoutCancel(r.Context()))
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(delayCheck):
			}
			if !client.Slow() {
				h.reprieve(r, delayReprieve)
			}
		}
	})
	return func() {
		cancel()
		watcher.Wait()
	}
}

// reprieve does nothing unless the caller could have renewed the ranking: it has the right, and its condition holds.
func (h *handler) reprieve(r *http.Request, length time.Duration) {
	current, expiring := h.server.ExpiringRanking(strings.TrimPrefix(r.URL.Path, "/v1/rankings/"))
	if !expiring {
		return
	}
	condition, err := conditionOf(r.Header)
	if err == nil && condition.Holds(current.Revision) && mayOverwrite(r.Context(), current.Name(), current) == nil {
		h.server.ReprieveRanking(current, length)
	}
}
