package apps_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/irscp/irscp/api"
	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/quarantine"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
)

const (
	owner, hijacker = 64700, 64666
	aggregate       = "203.0.0.0/16"
)

// quarantined is the backbone with the customer acme. East and west have the owner's prefixes.
type quarantined struct {
	*testbed.Bed
	t       *testing.T
	options quarantine.Options

	mu  sync.Mutex
	log strings.Builder
}

func newQuarantined(t *testing.T, keys string, prefixes ...string) *quarantined {
	t.Parallel()
	b := testbed.Start(t, backbone.Network{Keys: keys, CEs: []string{backbone.AcmeAtDen}}.File())
	b.DialAll()
	b.Router("east").Offer(testbed.PathThrough(64601, owner), prefixes...)
	b.Router("west").Offer(testbed.PathThrough(64602, owner), prefixes...)
	b.Settle()
	return quarantineAt(t, b)
}

func quarantineAt(t *testing.T, b *testbed.Bed) *quarantined {
	q := &quarantined{Bed: b, t: t, options: quarantine.Defaults()}
	q.options.Servers, q.options.StateDir = []*client.Client{b.Controller().Client}, t.TempDir()
	q.options.Learn, q.options.Logger = 0, slog.New(slog.NewTextHandler(q, nil))
	return q
}

func (q *quarantined) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.log.Write(line)
}

func (q *quarantined) logs(phrase string) {
	q.t.Helper()
	need.Eventually(q.t, func() error {
		q.mu.Lock()
		defer q.mu.Unlock()
		if !strings.Contains(q.log.String(), phrase) {
			return fmt.Errorf("%q is not in the log:\n%s", phrase, &q.log)
		}
		return nil
	})
}

// start returns once the quarantine has read the table.
func (q *quarantined) start() (stop func()) {
	q.t.Helper()
	q.log.Reset()
	ctx, cancel := context.WithCancel(q.t.Context())
	ended := make(chan error, 1)
	go func() { ended <- quarantine.Run(ctx, q.options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		check.NoError(q.t, <-ended)
	})
	q.t.Cleanup(stop)
	q.logs("the table is read")
	return stop
}

func (q *quarantined) hijack(prefixes ...string) {
	q.Router("acme").Offer(testbed.PathThrough(64604, hijacker), prefixes...)
}

func TestQuarantineHoldsANewOriginWhileAKnownOneExists(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest)
	// Mid's known route is longer, so no PE may take it while the others are there: not even its own.
	q.Router("mid").Offer(testbed.PathThrough(64603, 1, owner), testbed.Dest)
	q.Settle()
	q.start()
	q.hijack(testbed.Dest)
	q.logs(`"holding a suspect" prefix=` + testbed.Dest +
		" origin_as=64666 egresses=[acme] known_origins=[64700] action=avoid")
	q.ExpectExits(testbed.Dest, backbone.NearestCoast())

	q.Router("east").Retract(testbed.Dest)
	q.Router("west").Fail()
	q.ExpectExits(testbed.Dest, backbone.AllExit("mid"))
	check.NoError(t, q.Server.ReportLink(q.Egress("mid"), time.Hour))
	q.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
	q.logs("no known origin has a usable route")

	// Being used for want of better has not made the suspect trusted.
	q.Router("east").Offer(testbed.PathThrough(64601, owner), testbed.Dest)
	q.ExpectExits(testbed.Dest, backbone.AllExit("east"))
	q.Router("acme").Retract(testbed.Dest)
	q.logs("released")
	if rankings := q.Server.Status().Rankings; rankings != 0 {
		t.Errorf("with no suspect, %d rankings are left", rankings)
	}
}

func TestQuarantineWithdrawsANewMoreSpecificWhileItsCoverIsRouted(t *testing.T) {
	const ownersPart = "203.0.1.0/24"
	q := newQuarantined(t, "", aggregate)
	q.start()
	q.Router("acme").Offer(testbed.PathThrough(64604, owner), ownersPart)
	q.hijack(testbed.Dest2, testbed.Dest)
	q.logs("cover=" + aggregate + " action=withdraw")
	q.ExpectExits(testbed.Dest, backbone.AllExit(testbed.None))
	q.ExpectExits(aggregate, backbone.NearestCoast())
	q.ExpectExits(ownersPart, backbone.AllExit("acme"))
	q.ExpectExits(testbed.Dest2, backbone.AllExit("acme"))

	q.Router("east").Retract(aggregate)
	q.Router("west").Retract(aggregate)
	q.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
}

func TestNoServerSendsASuspectBeforeItIsJudged(t *testing.T) {
	t.Parallel()
	const ownersPart, hijacked = "203.0.1.0/24", "203.0.2.0/24"
	m := testbed.NewMesh(t, backbone.Network{
		Server: "address: 127.0.1.1}, {name: s2, address: 127.0.1.2", CEs: []string{backbone.AcmeAtDen},
	}.File())
	m.Start()
	m.DialAll()
	m.Offer("east", testbed.PathThrough(64601, owner), aggregate, testbed.Dest2)
	m.ExpectExits(testbed.Dest2, backbone.AllExit("east"))
	q := quarantineAt(t, m.At("s1"))
	stop := q.start()
	q.logs("new origins wait")
	// The report follows the gate across the mesh.
	s1, s2 := m.At("s1"), m.At("s2")
	check.NoError(t, s1.Server.ReportLink(s1.Egress("mid"), time.Hour))
	need.Eventually(t, func() error {
		reported := func(link client.Link) bool { return !link.DownUntil.IsZero() }
		return check.Mismatch("s2 has the report", slices.ContainsFunc(s2.Server.Links(), reported), true)
	})

	// The hijack comes to the server that the quarantine does not watch, and the owner's new prefix after it.
	before := []int{s1.Router("nyc").Counts().Updates, s2.Router("nyc").Counts().Updates}
	s2.Router("acme").Offer(testbed.PathThrough(64604, hijacker), hijacked, testbed.Dest2)
	s2.Router("acme").Offer(testbed.PathThrough(64604, owner), ownersPart)
	m.ExpectExits(ownersPart, backbone.AllExit("acme"))
	m.ExpectExits(hijacked, backbone.AllExit(testbed.None))
	m.ExpectExits(testbed.Dest2, backbone.AllExit("east"))
	for i, b := range []*testbed.Bed{s1, s2} {
		check.Equal(t, "the UPDATEs from "+b.Name, b.Router("nyc").Counts().Updates-before[i], 1)
	}

	stop()
	s2.Router("acme").Offer(testbed.PathThrough(64604, hijacker), testbed.Dest)
	m.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
}

func TestQuarantineRemembersAcrossRestartsAndItsDeathReleases(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest)
	q.options.TTL = time.Second
	q.start()()
	q.hijack(testbed.Dest)
	q.ExpectExits(testbed.Dest, backbone.AllExit("acme"))

	stop := q.start()
	q.ExpectExits(testbed.Dest, backbone.NearestCoast())
	first := q.Server.Status().Revision
	need.Eventually(t, func() error {
		return check.Mismatch("the ranking is renewed", q.Server.Status().Revision > first, true)
	})
	stop()
	q.ExpectExits(testbed.Dest, backbone.AllExit("acme"))

	suspects, err := quarantine.List(t.Context(), q.options)
	check.NoError(t, err)
	if len(suspects) != 1 || suspects[0].OriginAS != hijacker || !strings.Contains(suspects[0].Reason, "not in force") {
		t.Fatalf("the suspects are %+v", suspects)
	}
	// The suspect's clock has run since it appeared, and is not started again.
	q.options.Hold = time.Since(suspects[0].Since)
	suspects, err = quarantine.List(t.Context(), q.options)
	if err != nil || len(suspects) != 0 {
		t.Errorf("after their time, the suspects are %+v, %v", suspects, err)
	}
}

func TestQuarantineReleasesWhatIsAllowed(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest, testbed.Dest2)
	q.options.AllowFile = filepath.Join(t.TempDir(), "allowed.txt")
	check.NoError(t, os.WriteFile(q.options.AllowFile, nil, 0o600))
	q.start()
	q.hijack(testbed.Dest, testbed.Dest2)
	q.logs("prefix=" + testbed.Dest)
	q.logs("prefix=" + testbed.Dest2)
	check.NoError(t, os.WriteFile(q.options.AllowFile, []byte(testbed.Dest+" AS64666\n"), 0o600))
	q.ExpectExits(testbed.Dest, backbone.AllExit("acme"))
	q.ExpectExits(testbed.Dest2, backbone.NearestCoast())
}

func TestQuarantineKeepsToOtherRankings(t *testing.T) {
	const dropped, pinned = "10.1.0.0/16", "10.2.0.0/16"
	q := newQuarantined(t, "", testbed.Dest, dropped, pinned)
	q.Put("te", "rank { prefix { "+testbed.Dest+" } pe { * } egresses { west, east } } rank { prefix { "+dropped+
		" } pe { * } egresses { blackhole } }")
	q.Put("pin", "priority 1000 rank { prefix { "+pinned+" } pe { * } egresses { acme } }")
	q.start()
	q.hijack(testbed.Dest, dropped, pinned)
	q.logs("the ranking te lists blackhole")
	q.logs("the ranking pin has no lower a priority")
	q.logs(`"holding a suspect" prefix=` + testbed.Dest)
	q.ExpectExits(testbed.Dest, backbone.AllExit("west"))
	q.ExpectExits(dropped, backbone.AllExit(testbed.None))
	q.ExpectExits(pinned, backbone.AllExit("acme"))
}

func TestQuarantineBoundsAFloodAndStepsWithinMaxMoves(t *testing.T) {
	flood := []string{"10.0.0.0/24", "10.0.1.0/24", "10.0.2.0/24", "10.0.3.0/24", "10.0.4.0/24", "10.0.5.0/24"}
	q := newQuarantined(t, "max_moves: 2", append(flood, testbed.Dest)...)
	q.options.MaxHeld = len(flood)
	q.start()
	q.hijack(testbed.Dest)
	q.logs("holding a suspect")
	q.hijack(flood...)
	q.logs("too many prefixes are held already")
	for _, prefix := range append(flood[:5:5], testbed.Dest) {
		q.ExpectExits(prefix, backbone.NearestCoast())
	}
	q.ExpectExits(flood[5], backbone.AllExit("acme"))
}

func TestQuarantineHoldsWhatItCanInOverlayMode(t *testing.T) {
	b := backbone.StartInModes(t,
		testbed.WithKeys(backbone.Network{CEs: []string{backbone.AcmeAtDen}}.File(), "mode: overlay", "chi"))
	b.Router("east").Offer(update.Path{}, "10.0.0.0/8", testbed.Dest2)
	b.Settle()
	q := quarantineAt(t, b)
	q.start()
	q.hijack("10.1.0.0/16", testbed.Dest2)
	q.logs("chi is in overlay mode")
	q.logs(`"holding a suspect" prefix=` + testbed.Dest2)
	q.ExpectExits(testbed.Dest2, testbed.Exits{"den": "east"})
	q.ExpectExits("10.1.0.0/16", testbed.Exits{"den": "acme"})
}

func TestQuarantineDryRunFindsAServerAndWritesNothing(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest)
	q.options.DryRun = true
	absent, err := client.New(testbed.HoldPort(t, "127.0.0.1").String(), nil)
	check.NoError(t, err)
	q.options.Servers = append([]*client.Client{absent}, q.options.Servers...)
	stop := q.start()
	q.hijack(testbed.Dest)
	q.logs(`"holding a suspect" dry_run=true`)
	stop()
	if revision := q.Server.Status().Revision; revision != 0 {
		t.Errorf("a dry run has brought the store to revision %d", revision)
	}

	q.options.DryRun = false
	q.Put("quarantine", "rank { prefix { "+testbed.Dest2+" } pe { * } egresses { east } }")
	ctx, cancel := context.WithTimeoutCause(t.Context(), need.Patience, errors.New("it keeps running"))
	defer cancel()
	if err := quarantine.Run(ctx, q.options); err == nil || !strings.Contains(err.Error(), "has no ttl") {
		t.Errorf("with an operator's ranking under its name: %v", err)
	}
}

func TestQuarantinesDoNotShareAStateDirectory(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest)
	stop := q.start()
	second := q.options
	second.DryRun, second.Logger = true, nil
	ctx, cancel := context.WithTimeout(t.Context(), need.Patience)
	defer cancel()
	if err := quarantine.Run(ctx, second); err == nil || !strings.Contains(err.Error(), "another quarantine") {
		t.Errorf("a second quarantine ends with %v", err)
	}
	stop()
	q.start()
}

func TestQuarantineRenewsItsHoldsWhileItsQuestionsAreRefused(t *testing.T) {
	q := newQuarantined(t, "", testbed.Dest)
	var refusing atomic.Bool
	var renewals atomic.Int64
	handler := api.New(q.Server, nil)
	q.options.TTL = 3 * time.Second
	q.options.Servers = []*client.Client{testbed.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if refusing.Load() && r.Method == http.MethodGet && r.URL.Path == "/v1/rankings" {
			w.Header().Set("Content-Type", client.ProblemContentType)
			w.WriteHeader(http.StatusTooManyRequests)
			fmt.Fprint(w, `{"reason": "rate_limited", "detail": "too many questions"}`)
			return
		}
		if refusing.Load() && r.Method == http.MethodPatch {
			renewals.Add(1)
		}
		handler.ServeHTTP(w, r)
	})).Client}
	q.start()
	q.hijack(testbed.Dest)
	q.logs("holding a suspect")
	refusing.Store(true)
	need.Eventually(t, func() error { return check.Mismatch("renewed twice", renewals.Load() >= 2, true) })
	q.ExpectExits(testbed.Dest, backbone.NearestCoast())
}
