package kit_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/ranking"
)

// health is how a fake server answers.
type health int

const (
	well     health = iota
	down            // it refuses connections
	starting        // it has not converged
	hung            // it never answers
	full            // it has no room for another watch
	mute            // it carries out a write, and the answer is lost
	busy            // it takes writes, and refuses questions
	old             // it knows no PATCH
)

// network is the servers s1 and s2, in memory, with a store that has room for one ranking.
// It is an http.RoundTripper, so that tests need no sockets and can run on synctest's clock.
type network struct {
	t *testing.T

	mu       sync.Mutex
	health   map[string]health
	revision ranking.Revision
	stored   client.Summary
	document ranking.Document
	// lead is how far the servers' clock is ahead of the application's.
	lead time.Duration
	// refusal, if set, is the answer to every put.
	refusal     client.Reason
	calls, puts int
	// writes has the method and the body of each that was carried out.
	writes  []string
	routes  []netip.Prefix
	watches []*io.PipeWriter
	log     strings.Builder
}

func run(t *testing.T, test func(*testing.T, *network)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, &network{t: t, health: map[string]health{}}) })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (n *network) servers() *kit.Servers {
	web := &http.Client{Transport: n}
	clients := []*client.Client{must(client.New("s1", web)), must(client.New("s2", web))}
	return must(kit.NewServers(clients, slog.New(slog.NewTextHandler(n, nil))))
}

// with runs a function under the lock, once all else has come to rest.
func (n *network) with(f func()) {
	synctest.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	f()
}

func (n *network) set(server string, h health) { n.with(func() { n.health[server] = h }) }

// background runs a function until the test ends, or stop is called.
func (n *network) background(f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(n.t.Context())
	var running sync.WaitGroup
	running.Go(func() { f(ctx) })
	n.t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

func (n *network) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(line)
}

func (n *network) expectLogged(phrase string, times int) {
	n.t.Helper()
	var log string
	n.with(func() { log = n.log.String() })
	if got := strings.Count(log, phrase); got != times {
		n.t.Errorf("%q is logged %d times, want %d:\n%s", phrase, got, times, log)
	}
}

// via returns a ranking that is known by its one egress.
func via(egress string) *ranking.Document {
	return &ranking.Document{Rules: []ranking.DocumentRule{{
		Prefixes: []ranking.Match{{Prefix: netip.MustParsePrefix("192.0.2.0/24")}},
		Orders:   []ranking.DocumentOrder{{PEs: []string{"*"}, Egresses: []string{egress}}},
	}}}
}

// expectVia requires the egress of the ranking in force, or "" for no ranking.
func (n *network) expectVia(want string) {
	n.t.Helper()
	var got string
	n.with(func() {
		n.expire()
		if n.stored.Revision != 0 {
			got = n.document.Rules[0].Orders[0].Egresses[0]
		}
	})
	if got != want {
		n.t.Fatalf("the ranking leads to %q, want %q", got, want)
	}
}

func (n *network) now() time.Time { return time.Now().Add(n.lead) }

func (n *network) expire() {
	if n.stored.TTL != 0 && !n.now().Before(n.stored.Expires) {
		n.stored = client.Summary{}
	}
}

func (n *network) store(doc *ranking.Document) {
	n.revision++
	n.document = *doc
	n.stored = client.Summary{
		Name: "te", Revision: n.revision, TTL: doc.TTL,
		Updated: n.now(), Expires: n.now().Add(time.Duration(doc.TTL)),
	}
}

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	n.mu.Lock()
	h := n.health[r.URL.Host]
	if h == hung {
		n.mu.Unlock()
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	defer n.mu.Unlock()
	if h == down {
		return nil, errors.New("connection refused")
	}
	n.calls++
	n.expire()
	if h == busy && r.Method == http.MethodGet {
		return refuse(r, http.StatusTooManyRequests, client.ReasonRateLimited), nil
	}
	if h == old && r.Method == http.MethodPatch {
		return refuse(r, http.StatusMethodNotAllowed, client.ReasonMethod), nil
	}
	switch r.URL.Path {
	case "/v1/status":
		return answer(r, client.Status{Name: r.URL.Host, Converged: h != starting}), nil
	case "/v1/rankings":
		list := client.RankingList{Time: n.now()}
		if n.stored.Revision != 0 {
			list.Rankings = append(list.Rankings, n.stored)
		}
		return answer(r, list), nil
	case "/v1/routes/stream":
		if h == full {
			return refuse(r, http.StatusServiceUnavailable, client.ReasonUnavailable), nil
		}
		return n.watch(r), nil
	}
	response := n.ranking(r)
	if h == mute && (r.Method == http.MethodPut || r.Method == http.MethodPatch) {
		return nil, errors.New("connection reset")
	}
	return response, nil
}

func (n *network) ranking(r *http.Request) *http.Response {
	match := strings.Trim(r.Header.Get("If-Match"), `"`)
	switch {
	case r.Method != http.MethodPut && n.stored.Revision == 0:
		return refuse(r, http.StatusNotFound, client.ReasonNotFound)
	case r.Method == http.MethodGet:
		return answer(r, client.Ranking{Name: "te", Revision: n.stored.Revision, Document: n.document})
	case match != "" && match != strconv.Itoa(int(n.stored.Revision)),
		r.Header.Get("If-None-Match") == "*" && n.stored.Revision != 0:
		return refuse(r, http.StatusPreconditionFailed, client.ReasonPrecondition)
	case r.Method == http.MethodDelete:
		n.stored = client.Summary{}
		return &http.Response{StatusCode: http.StatusNoContent, Body: http.NoBody}
	case n.refusal != "":
		return refuse(r, http.StatusUnprocessableEntity, n.refusal)
	}
	body := must(io.ReadAll(r.Body))
	n.puts++
	n.writes = append(n.writes, r.Method+" "+string(body))
	if r.Method == http.MethodPatch {
		n.store(patched(n.document, must(ranking.ParsePatch(body, ranking.JSON))))
	} else {
		n.store(must(ranking.Parse(body, ranking.JSON)))
	}
	return answer(r, client.Outcome{Summary: n.stored})
}

func patched(doc ranking.Document, patch *ranking.PatchDocument) *ranking.Document {
	replaced := slices.Clone(patch.Remove)
	for _, rule := range patch.Rules {
		replaced = append(replaced, rule.Prefixes...)
	}
	rules := slices.Clone(patch.Rules)
	for _, rule := range doc.Rules {
		rule.Prefixes = slices.DeleteFunc(slices.Clone(rule.Prefixes), func(match ranking.Match) bool {
			return slices.Contains(replaced, match)
		})
		if len(rule.Prefixes) > 0 {
			rules = append(rules, rule)
		}
	}
	doc.Rules = rules
	return &doc
}

// watch sends the routes, and then nothing until its pipe is closed.
func (n *network) watch(r *http.Request) *http.Response {
	var lines strings.Builder
	for _, prefix := range n.routes {
		lines.WriteString(`{"prefix": "` + prefix.String() + `", "routes": [{}]}` + "\n")
	}
	lines.WriteString(`{"synced": true}` + "\n")
	rest, pipe := io.Pipe()
	n.watches = append(n.watches, pipe)
	context.AfterFunc(r.Context(), func() { pipe.Close() })
	body := io.NopCloser(io.MultiReader(strings.NewReader(lines.String()), rest))
	return &http.Response{StatusCode: http.StatusOK, Body: body}
}

func answer[T any](r *http.Request, body T) *http.Response {
	w := httptest.NewRecorder()
	must(w.Write(must(json.Marshal(body))))
	response := w.Result()
	response.Request = r
	return response
}

func refuse(r *http.Request, status int, reason client.Reason) *http.Response {
	response := answer(r, client.Problem{Reason: reason, Detail: string(reason)})
	response.StatusCode = status
	response.Header.Set("Content-Type", client.ProblemContentType)
	return response
}
