// Package learning runs the backbone with PEs that keep their CEs, as in shadow and overlay mode, and scripts what
// they report by ADD-PATH and BMP. Whatever goes wrong fails the test, so call it from the test's own goroutine.
package learning

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
)

// The backbone's addresses, a second CE for nyc, and more prefixes for the PEs to learn.
const (
	NycIP  = "127.0.2.1"
	SfoIP  = "127.0.2.2"
	EastIP = "127.0.3.1"
	WestIP = "127.0.3.2"
	NearIP = "127.0.3.9"

	NearAtNyc = "{name: near, address: 127.0.3.9, asn: 64609, pe: nyc, role: provider}"
	OtherDest = "198.18.0.0/15"
	Learned6  = "2001:db8:9000::/36"
)

// Bed is the backbone in shadow or overlay mode, with a server that takes BMP.
type Bed struct {
	*testbed.Bed
	T *testing.T
	// Backbone makes the network file.
	Backbone backbone.Network
	// Station is where the server takes BMP.
	Station netip.AddrPort
}

// Start makes the test parallel, and runs a server in that mode, with more CEs. No router has dialled it,
// but in overlay mode chi and den have, with empty tables: no override goes out until every PE is heard.
func Start(t *testing.T, mode string, ces ...string) Bed {
	t.Helper()
	t.Parallel()
	b := Plan(t, mode, ces...)
	b.Bed = testbed.Start(t, b.Backbone.File())
	if strings.HasPrefix(mode, "overlay") {
		DialIdle(t, b.Bed, "chi", "den")
	}
	return b
}

// DialIdle has some PEs report that they have no route.
func DialIdle(t *testing.T, b *testbed.Bed, pes ...string) {
	t.Helper()
	for _, pe := range pes {
		check.NoError(t, b.Dial(pe, testbed.SendsAllPaths).EndOfRIB())
	}
}

// Plan returns a bed with no server, for a test that changes its Backbone and then starts it.
func Plan(t *testing.T, mode string, ces ...string) Bed {
	t.Helper()
	station := testbed.HoldPort(t, "127.0.1.1")
	server := fmt.Sprintf("address: 127.0.1.1, bmp: %q", station)
	return Bed{T: t, Station: station, Backbone: backbone.Network{Keys: "mode: " + mode, CEs: ces, Server: server}}
}

// Announce makes a PE announce one of its paths on its session.
func (b Bed) Announce(pe string, id uint32, path update.Path, prefix string) {
	b.T.Helper()
	check.NoError(b.T, b.Router(pe).AnnouncePath(id, path, netip.MustParsePrefix(prefix)))
}

// WithdrawAtNyc makes nyc withdraw one of its paths.
func (b Bed) WithdrawAtNyc(id uint32, prefix string) {
	b.T.Helper()
	check.NoError(b.T, b.Router("nyc").WithdrawPath(id, netip.MustParsePrefix(prefix)))
}

// ExpectKnown waits until the server's routes to a prefix are these, each written "east [64601 7]", in order of name.
func (b Bed) ExpectKnown(prefix string, want ...string) {
	b.T.Helper()
	need.Eventually(b.T, func() error { return b.Known(prefix, want...) })
}

// Known is an error unless the server's routes to a prefix are those that ExpectKnown would wait for.
func (b Bed) Known(prefix string, want ...string) error {
	explanation, err := b.Server.Explain(context.Background(), b.PE("nyc"), netip.MustParsePrefix(prefix))
	var got []string
	for _, c := range explanation.Candidates {
		got = append(got, fmt.Sprintf("%s [%s]", b.Server.Network().EgressName(c.Egress), c.ASPath))
	}
	slices.Sort(got)
	return errors.Join(err, check.Mismatch("the routes to "+prefix, strings.Join(got, ", "), strings.Join(want, ", ")))
}

// ExpectCE waits for a learned CE's state, count of routes and capabilities.
func (b Bed) ExpectCE(name, want string) views.Neighbor {
	b.T.Helper()
	need.Eventually(b.T, func() error {
		n := b.Neighbor(name)
		return check.Mismatch(name, fmt.Sprint(n.State, " ", n.Received, " ", n.Capabilities), want)
	})
	return b.Neighbor(name)
}

// ExpectWarnings waits until there is one warning for each phrase, and no other but those of PEs that are not heard.
func (b Bed) ExpectWarnings(phrases ...string) {
	b.T.Helper()
	need.Eventually(b.T, func() error {
		warnings := slices.DeleteFunc(b.Server.Status().Warnings, func(warning string) bool {
			return strings.HasPrefix(warning, "no server has all the")
		})
		missing := slices.ContainsFunc(phrases, func(phrase string) bool {
			return !strings.Contains(strings.Join(warnings, "\n"), phrase)
		})
		return check.Mismatch(fmt.Sprintf("the warnings %q are %q", warnings, phrases),
			!missing && len(warnings) == len(phrases), true)
	})
}

// Via is a route as a PE has it.
func Via(nextHop string, localPref uint32, asns ...uint32) update.Path {
	return update.Path{NextHop: netip.MustParseAddr(nextHop), LocalPref: &localPref, ASPath: update.Through(asns...)}
}

// MarkedAsOverride adds the community by which overlay mode marks the server's own routes.
func MarkedAsOverride(path update.Path) update.Path {
	path.Other = update.Attributes{
		{Flags: update.Optional | update.Transitive, Type: bgp.BGP_ATTR_TYPE_LARGE_COMMUNITY,
			Value: []byte{0, 0, 0xfb, 0xf4, 0, 0, 0, 179, 0, 0, 0, 1}},
	}
	return path
}

// AsReflected adds an ORIGINATOR_ID that names sfo.
func AsReflected(path update.Path) update.Path {
	path.Other = update.Attributes{
		{Flags: update.Optional, Type: bgp.BGP_ATTR_TYPE_ORIGINATOR_ID, Value: []byte{127, 0, 2, 2}},
	}
	return path
}
