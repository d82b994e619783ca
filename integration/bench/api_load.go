package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// apiCall is a call whose answer is thrown away, since decoding it would take the CPU from the server.
type apiCall struct {
	method, path string
	// bodies are sent in turn, so that each write changes something.
	bodies [][]byte
}

func getting(path string) apiCall { return apiCall{method: http.MethodGet, path: path} }

func putting(path string, bodies ...[]byte) apiCall { return apiCall{http.MethodPut, path, bodies} }

func posting(path, body string) apiCall {
	return apiCall{http.MethodPost, path, [][]byte{[]byte(body)}}
}

// errTryAgain is an answer of 429 or 503.
var errTryAgain = errors.New("the server refused the call for now")

// send makes a call for the nth time.
func (s *server) send(ctx context.Context, call apiCall, nth int) error {
	var body []byte
	if len(call.bodies) > 0 {
		body = call.bodies[nth%len(call.bodies)]
	}
	request, err := http.NewRequestWithContext(ctx, call.method, s.url+call.path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := s.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode < http.StatusMultipleChoices {
		_, err = io.Copy(io.Discard, response.Body)
		return err
	}
	problem, _ := io.ReadAll(response.Body) // the status says enough without it
	if response.StatusCode == http.StatusTooManyRequests || response.StatusCode == http.StatusServiceUnavailable {
		return fmt.Errorf("%s %s: %w: %s", call.method, call.path, errTryAgain, problem)
	}
	return fmt.Errorf("%s %s answered %s: %s", call.method, call.path, response.Status, problem)
}

// crowd is callers that each repeat one call, as fast as it is answered.
type crowd struct {
	answered, refused atomic.Int64
	// leave gives up the calls under way, and waits for the callers to end.
	leave func()
}

func (s *server) gather(calls []apiCall) *crowd {
	ctx, cancel := context.WithCancel(s.rig.ctx)
	var callers sync.WaitGroup
	c := &crowd{leave: func() { cancel(); callers.Wait() }}
	for _, call := range calls {
		callers.Go(func() {
			for nth := 0; ctx.Err() == nil; nth++ {
				switch err := s.send(ctx, call, nth); {
				case err == nil:
					c.answered.Add(1)
				case errors.Is(err, errTryAgain):
					c.refused.Add(1)
					time.Sleep(10 * time.Millisecond) // far sooner than the server asks
				case ctx.Err() == nil:
					s.rig.fail(err)
				}
			}
		})
	}
	return c
}

// apiLoad is a crowd's calls, one for each caller.
type apiLoad struct {
	name    string
	calls   []apiCall
	givesUp bool
}

// apiLoads returns loads that move no route, since their writes rank only prefixes that no feed announces.
func (r *rig) apiLoads() []apiLoad {
	random := rand.New(rand.NewPCG(1, 1))
	var dryRuns []apiCall
	for range 16 {
		dryRuns = append(dryRuns, putting("/v1/rankings/exit?dry_run=true", r.rankingOfEverything(r.randomRule(random))))
	}
	unannounced := r.table.Prefixes + r.table.Feeds
	versions := func(prefixes int) (bodies [][]byte) {
		for range 2 {
			var text bytes.Buffer
			r.writeRule(&text, r.randomRule(random), unannounced, unannounced+prefixes, 1)
			bodies = append(bodies, text.Bytes())
		}
		return bodies
	}
	large := versions(r.prefixes(50_000))
	questions := []apiCall{
		getting("/v1/status"), getting("/metrics"), getting("/v1/overview"), getting("/v1/events"),
		getting("/v1/pes/pe0/routes"), getting("/v1/explain?pe=pe0&prefix=11.0.0.1"), getting("/v1/lookup?q=11.0.0.1"),
		getting("/v1/neighbors/feed1/routes"), getting("/v1/mrt"),
		posting("/v1/whatif", `{"fail_links": ["feed1"]}`), posting("/v1/exits", `{"prefixes": ["11.0.0.0/12+"]}`),
		putting("/v1/drains/feed1?dry_run=true"), putting("/v1/rankings/draft?dry_run=true", large...),
	}
	questions = slices.Concat(questions, questions, dryRuns[:6])
	largeWrites := []apiCall{putting("/v1/rankings/large0", large...), putting("/v1/rankings/large1", large...)}
	var smallWrites []apiCall
	for i := range 6 {
		smallWrites = append(smallWrites, putting(fmt.Sprint("/v1/rankings/small", i), versions(1)...))
	}
	return []apiLoad{
		{name: "none"},
		{name: "16 dry runs, given up", calls: dryRuns, givesUp: true},
		{name: "16 callers of dry runs", calls: dryRuns},
		{name: "32 callers of many questions", calls: questions},
		{name: "6 writers of small rankings", calls: smallWrites},
		{name: "2 writers of large rankings", calls: largeWrites},
		{name: "those 40 together", calls: slices.Concat(questions, smallWrites, largeWrites)},
	}
}
