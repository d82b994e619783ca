package interdomain_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp/views"
)

// In failoverNetwork the modules prefer up-left, and then up-right or up-spur, whichever the IGP favours.
// BGP prefers up-spur.
const failoverNetwork = `asn: 64500
rollout_delay: 0s
startup_wait: 0s
servers: [{name: s1, address: 127.0.1.1}]
pes:
  - {name: left, address: 127.0.2.1}
  - {name: middle, address: 127.0.2.2, backup_path: true}
  - {name: right, address: 127.0.2.3}
  - {name: spur, address: 127.0.2.4}
ces:
  - {name: up-left, address: 127.0.3.1, asn: 64601, pe: left, role: provider, integrated: both}
  - {name: up-right, address: 127.0.3.2, asn: 64602, pe: right, role: provider, integrated: both}
  - {name: up-spur, address: 127.0.3.3, asn: 64603, pe: spur, role: provider, integrated: both}
  - {name: down-middle, address: 127.0.3.4, asn: 64604, pe: middle, role: customer, integrated: both}
igp:
  links:
    - {a: middle, b: left, cost: 10, latency: 10ms}
    - {a: middle, b: right, cost: 20, latency: 20ms}
    - {a: middle, b: spur, cost: 10, latency: 10ms}
integrated:
  modules:
    - {prefixes: [10.1.0.0/16], module: path-cost}
    - {prefixes: [10.2.0.0/16], module: width-length}
`

const byCost, byWidth = "10.1.0.0/16", "10.2.0.0/16"

// startFailover gives the exits costs of 1, 100 and 120, and lengths of as many milliseconds.
func startFailover(t *testing.T) *testbed.Bed {
	t.Helper()
	b := testbed.Up(t, failoverNetwork, testbed.TakingBackups)
	const cost, length = "01 02 0006 0001", " 02 000e 0002 ffffffffffffffff"
	b.Router("up-left").Offer(testbed.Advertising(t, cost+"00000001"+length+"000003e8", 64601, 7, 8), byCost, byWidth)
	b.Router("up-right").Offer(testbed.Advertising(t, cost+"00000064"+length+"000186a0", 64602, 8), byCost, byWidth)
	b.Router("up-spur").Offer(testbed.Advertising(t, cost+"00000078"+length+"0001d4c0", 64603), byCost, byWidth)
	return b
}

// The descriptions would show the attribute, which no PE may get.
const (
	viaUpLeft, viaUpRight   = "via 127.0.2.1 path [64601 7 8] pref 100", "via 127.0.2.3 path [64602 8] pref 100"
	spareRight, spareOfSpur = "via 127.0.2.3 path [64602 8] pref 0", "via 127.0.2.4 path [64603] pref 0"
)

func TestABackupPathFollowsItsModule(t *testing.T) {
	b := startFailover(t)
	expectBackup := func(want string) {
		t.Helper()
		b.ExpectPaths("middle", byCost, viaUpLeft, want)
		b.ExpectPaths("middle", byWidth, viaUpLeft, want)
	}
	expectBackup(spareRight)
	b.Reload(strings.Replace(failoverNetwork, "pe: right,", "pe: right, link_cost: 11, link_latency: 11ms,", 1))
	expectBackup(spareOfSpur)
	b.Reload(failoverNetwork)
	expectBackup(spareRight)
	check.NoError(t, b.Server.PutIGP([]byte(`{"links": [{"a": "middle", "b": "left", "cost": 10},
		{"a": "middle", "b": "right", "cost": 31, "latency": "31ms"}, {"a": "middle", "b": "spur", "cost": 10}]}`)))
	expectBackup(spareOfSpur)

	t.Log("a change of the descriptors alone moves it")
	b.Router("up-right").Offer(testbed.Advertising(t, "01 02 0006 0001 00000050 02 000e 0002 ffffffffffffffff 00013880",
		64602, 8), byCost, byWidth)
	expectBackup(spareRight)
	b.Router("up-left").Fail()
	b.ExpectPaths("middle", byCost, viaUpRight, spareOfSpur)
	b.ExpectPaths("middle", byWidth, viaUpRight, spareOfSpur)
}

func TestADrainComesBeforeAModule(t *testing.T) {
	b := startFailover(t)
	expect := func(exits testbed.Exits, cost int) {
		t.Helper()
		b.ExpectExits(byCost, exits)
		b.ExpectExits(byWidth, exits)
		expectCosts(t, b, byCost, map[string]int{"down-middle": cost})
	}
	drain := func(name string) {
		t.Helper()
		_, err := b.Server.PutDrain(t.Context(), b.Egress(name), views.DrainRequest{})
		check.NoError(t, err)
	}
	expect(allTake("up-left"), 11)
	drain("up-left")
	expect(testbed.Exits{"left": "up-right", "middle": "up-right", "right": "up-right", "spur": "up-spur"}, 120)
	b.ExpectPaths("middle", byCost, viaUpRight, spareOfSpur)
	e, err := b.Server.Explain(t.Context(), b.PE("middle"), netip.MustParsePrefix(byCost))
	check.NoError(t, err)
	check.Equal(t, "where up-left loses", testbed.CandidateOf(t, e, b.Egress("up-left")).LostAt, views.StepDrained)
	drain("up-right")
	expect(allTake("up-spur"), 130)

	t.Log("among routes that are all drained, the module decides")
	drain("up-spur")
	expect(allTake("up-left"), 11)
	check.NoError(t, b.Server.DeleteDrain(t.Context(), b.Egress("up-right")))
	expect(allTake("up-right"), 120)
}
