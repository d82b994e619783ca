package adopt

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/ingest"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const dest = coretest.Dest

var overlay = coretest.Edit(coretest.TwoCoasts, "101}", `101, bmp: "127.0.0.1:11019"}`) + "mode: overlay\n"

type bed struct {
	*coretest.Bed
	t        *testing.T
	ingest   *ingest.Ingest
	learning *Learning
	nyc      *learner
}

func newBed(t *testing.T, file string) *bed {
	b := &bed{Bed: coretest.New(t, file), t: t}
	b.ingest = ingest.New(b.Core, b.Log)
	b.learning = NewLearning(b, b.ingest, b.Log)
	b.Sweep(b.ingest.Follow)
	b.Sweep(b.learning.Follow)
	b.nyc = b.learning.roster.Load().learnerAt(b.Router("nyc").Address)
	return b
}

func (b *bed) reload(file string) {
	b.Reload(file, b.ingest.Follow, b.learning.Follow)
	b.nyc.renewStatus()
}

// pass lets time pass in a bubble, and runs the learner's timers as Run would.
func (b *bed) pass(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); {
		time.Sleep(tick)
		b.nyc.renewStatus()
	}
}

func (b *bed) openSession() *Session {
	return b.learning.OpenSession(b.Router("nyc").Key, coretest.Dialect)
}

func (b *bed) warnings() string {
	b.nyc.renewStatus()
	var warnings []string
	b.learning.core.Inspect(func(state *core.State) { warnings = b.learning.Warnings(state) })
	return strings.Join(warnings, "\n")
}

func TestACEsRoutesAreToldByTheirNextHopAndGoWithItsPEsSession(t *testing.T) {
	b := newBed(t, overlay)
	session := b.openSession()
	b.Must(session.Take(b.Announcement("east", dest)))
	b.ExpectExit("nyc", dest, "east")
	view := views.Neighbor{Kind: views.KindCE}
	b.Inspect(func(state *core.State) { b.learning.Describe(state, b.Router("east").Key, &view) })
	if view.State != views.Established || !slices.Equal(view.Capabilities, []string{"learned-by-best-routes"}) {
		t.Errorf("east is %+v", view)
	}
	session.Close()
	b.ExpectExit("nyc", dest, "")
}

func TestTheShadowReportCountsWhereARankingDepartsFromTheRouter(t *testing.T) {
	b := newBed(t, coretest.TwoCoasts+"mode: shadow")
	b.Must(b.openSession().Take(b.Announcement("east", dest, "203.0.114.0/24")))
	b.Must(b.learning.OpenSession(b.Router("sfo").Key, coretest.Dialect).Take(b.Announcement("west", dest)))
	b.nyc.renewStatus()
	b.Sweep(b.Adopt(core.Instructions{Revision: 1, Rules: ranking.NewIndex(b.Ranking("r", dest, "west, east"))}, false))
	report, err := NewShadow(b.learning, nil).Report(t.Context())
	b.Must(err)
	nyc := report.PEs[0]
	if nyc.Compared != 2 || nyc.Same != 1 || nyc.Different != 1 || nyc.Pairs[0].Ours.Name != "west" {
		t.Errorf("the report on nyc is %+v", nyc)
	}
}

func TestAPEsOwnRoutesStopAtMaxPrefixesAndItsSessionAtMaxPaths(t *testing.T) {
	b := newBed(t, coretest.Edit(overlay, "name: nyc,", "name: nyc, max_prefixes: 1, max_paths: 3,"))
	session := b.openSession()
	b.Must(session.Take(b.Announcement("nyc", dest, "203.0.114.0/24")))
	if warnings := b.warnings(); !strings.Contains(warnings, "more routes from nyc than its max_prefixes, 1") {
		t.Errorf("the warnings are %q", warnings)
	}
	b.Must(session.Take(b.Announcement("east", "203.0.115.0/24")))
	err := session.Take(b.Announcement("east", "203.0.116.0/24"))
	if cease, ok := errors.AsType[*wire.Notification](err); !ok || cease.Code != 6 || cease.Subcode != 1 {
		t.Errorf("a fourth path gives %v", err)
	}
}

// These are whole BMP messages of version 3, and one of a version that does not exist.
var (
	initiation  = []byte{3, 0, 0, 0, 6, 4}
	termination = []byte{3, 0, 0, 0, 6, 5}
	notBMP      = []byte{9, 0, 0, 0, 6, 4}
)

// accept returns the router's end of a BMP connection, and a function that lets the server's goroutine for it run.
func (b *bed) accept(t *testing.T) (router net.Conn, serve func()) {
	router, server := net.Pipe()
	c := b.nyc.newBMPConnection(b.Router("nyc").Address)
	return router, func() { b.Run(func(context.Context) { c.serve(t.Context(), server) }) }
}

func send(t *testing.T, router net.Conn, message []byte) {
	t.Helper()
	if _, err := router.Write(message); err != nil {
		t.Fatal(err)
	}
	synctest.Wait()
}

func TestAnOlderBMPConnectionThatEndsLateDoesNotGiveItsReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBed(t, overlay)
		older, serveOlder := b.accept(t)
		newer, serveNewer := b.accept(t)
		serveNewer()
		send(t, newer, slices.Concat(initiation, termination))
		serveOlder()
		b.Must(older.Close())
		synctest.Wait()
		if warnings := b.warnings(); !strings.Contains(warnings, "the router ended the monitoring") {
			t.Errorf("the warnings are %q", warnings)
		}
	})
}

func TestAConnectionThatNeverSpeaksBMPLeavesTheOneInUseAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBed(t, overlay)
		inUse, serve := b.accept(t)
		serve()
		send(t, inUse, initiation)
		other, serve := b.accept(t)
		serve()
		send(t, other, notBMP)
		if warnings := b.warnings(); strings.Contains(warnings, "lost") || !b.learning.PEs()[0].BMP {
			t.Errorf("the warnings are %q", warnings)
		}
		send(t, inUse, initiation)
		b.Must(inUse.Close())
		synctest.Wait()
		if warnings := b.warnings(); !strings.Contains(warnings, errBMPClosed.Error()) {
			t.Errorf("once that has ended too, the warnings are %q", warnings)
		}
	})
}
