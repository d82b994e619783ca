package demo

import (
	"io"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/mrtfile"
	"github.com/irscp/irscp/integration/internal/speaker"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/internal/freeport"
)

// A sound server never fails the demo's checks, so these tests show that they can fail.

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func TestCompareFindsEveryDifference(t *testing.T) {
	prefix := netip.MustParsePrefix("10.0.0.0/8")
	held := routeTable{prefix: {NextHop: nyc.address(), ASPath: update.Through(1)}}
	for text, want := range map[string]map[netip.Prefix]route{
		`should hold the path "1" via 127.0.2.2`: {prefix: {sfo.address(), "1"}},
		`should hold the path "2" via 127.0.2.1`: {prefix: {nyc.address(), "2"}},
		"should hold no route":                   {},
		"for 9.0.0.0/8 it holds no route":        {prefix: {nyc.address(), "1"}, netip.MustParsePrefix("9.0.0.0/8"): {nyc.address(), "1"}},
	} {
		_, err := compare("chi", held, want)
		wantError(t, err, text)
	}
}

func TestAuditFindsEveryDifference(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check.NoError(t, err)
	n := &network{report: &report{out: io.Discard}, listener: listener, abort: func(err error) { t.Error(err) }}
	defer func() { check.NoError(t, n.stop()) }()
	d := newDump()
	check.NoError(t, d.add(mrtfile.Entry{
		Peer: mrtfile.Peer{ASN: 1}, NLRI: update.NLRI{Prefix: netip.MustParsePrefix("10.0.0.0/8")}, Path: &update.Path{ASPath: update.Through(1)},
	}))
	check.NoError(t, n.start(t.Context(), d.plan()))
	r := &replay{network: n, dump: d, speakers: map[*feed]*speaker.Speaker{}}
	check.NoError(t, r.load(t.Context()))

	d.feeds[0].table[0] = d.paths.intern(&update.Path{ASPath: update.Through(1, 2)})
	wantError(t, r.auditPrefix(t.Context(), 0), `holds the path "1" from as1, and should hold "1 2"`)
	delete(d.feeds[0].table, 0)
	wantError(t, r.auditPrefix(t.Context(), 0), "holds 1 routes, and should hold 0")
	wantError(t, r.checkCounts(t.Context()), "holds 1 routes from as1, and should hold 0")
}

func TestMissingAddressComesWithTheCommandThatAddsIt(t *testing.T) {
	macOS := func(netip.Addr) (freeport.Port, error) {
		return freeport.Port{}, &net.OpError{Op: "listen", Err: syscall.EADDRNOTAVAIL}
	}
	wantError(t, checkLoopback(plan{ces: []*ce{{address: ceAddress(0)}}, redundant: true}, macOS),
		"for a in 127.0.1.1 127.0.1.2 127.0.1.3 127.0.2.1 127.0.2.2 127.0.2.3 127.0.3.1; do sudo ifconfig lo0 alias $a up; done")
}

func TestProgressWithoutATerminalIsAnOccasionalLine(t *testing.T) {
	var out strings.Builder
	m := (&report{progress: &out}).meter("reading", 200)
	m.shown = time.Now().Add(-plainProgressEvery)
	m.set(50)
	m.shown = time.Now().Add(time.Hour)
	m.set(100)
	m.close()
	if got := out.String(); got != "  reading: 25%\n" {
		t.Errorf("got %q", got)
	}
}
