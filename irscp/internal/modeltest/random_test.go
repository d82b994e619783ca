package modeltest

import (
	"flag"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func TestMain(m *testing.M) {
	// The command line, which is parsed later, overrides these.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// fewerChecks gives a costly property a share of the checks. Its test must not be parallel.
func fewerChecks(t *testing.T, divisor int) {
	checks := flag.Lookup("rapid.checks").Value
	all, err := strconv.Atoi(checks.String())
	if err != nil || checks.Set(strconv.Itoa(max(1, all/divisor))) != nil {
		t.Fatalf("rapid.checks is %v", checks)
	}
	t.Cleanup(func() { _ = checks.Set(strconv.Itoa(all)) })
}

// universe is small and nested, so that routes and rules meet often.
var universe = []netip.Prefix{
	netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("10.1.2.0/23"),
	netip.MustParsePrefix("2001:db8::/32"), netip.MustParsePrefix("2001:db8:1::/48"),
}

func pick[T any](t *rapid.T, label string, choices ...T) T {
	return rapid.SampledFrom(choices).Draw(t, label)
}

func newPE(name string, number int) router {
	return router{name: name, pe: name, id: egress.Origin(netip.AddrFrom4([4]byte{192, 0, 2, byte(10 * number)}))}
}

// newCE numbers CEs among the PEs, so that egress IDs mix the two.
func newCE(name string, number int, pe router, role configs.Role) router {
	address := netip.AddrFrom4([4]byte{192, 0, 2, byte(10*number + 5)})
	id := egress.ID{CE: address, PE: pe.id.PE}
	return router{name: name, pe: pe.name, role: role, id: id, nextHop: address.Next()}
}

// randomSystem has one to three servers, and each PE homed on some of them.
func randomSystem(t *rapid.T, emergencies ...uint64) *system {
	var routers []router
	servers, pes := serverNames[:rapid.IntRange(1, 3).Draw(t, "servers")], rapid.IntRange(2, 5).Draw(t, "PEs")
	for i := range pes {
		pe := newPE(fmt.Sprint("pe", i), i)
		pe.servers = rapid.Permutation(servers).Draw(t, "homes")[:rapid.IntRange(1, len(servers)).Draw(t, "count")]
		routers = append(routers, pe)
	}
	for i := range rapid.IntRange(2, 6).Draw(t, "CEs") {
		pe := routers[rapid.IntRange(0, pes-1).Draw(t, "PE")]
		role := pick(t, "role", configs.Customer, configs.Peer, configs.Provider)
		routers = append(routers, newCE(fmt.Sprint("ce", i), i, pe, role))
	}
	s := newSystem(t, routers, randomIGP(t, pes), pick(t, "emergency", append(emergencies, 0)...))
	s.neutralizeAtRandom(t)
	return s
}

// randomIGP is a tree, in which a link that lacks its way back makes a partition, and one shortcut.
func randomIGP(t *rapid.T, pes int) (igp egress.Topology) {
	if rapid.IntRange(0, 2).Draw(t, "IGP") == 0 {
		return igp
	}
	nodes := []string{"core"}
	for i := range pes {
		nodes = append(nodes, fmt.Sprint("pe", i))
	}
	for i, node := range append(nodes[1:], pick(t, "shortcut", nodes...)) {
		other := pick(t, "neighbour", nodes[:min(i+1, len(nodes))]...)
		cost := pick[uint32](t, "cost", 1, 2, 0, 5)
		igp.Adjacencies = append(igp.Adjacencies, egress.Adjacency{From: node, To: other, Cost: cost})
		if rapid.IntRange(0, 9).Draw(t, "one-way") < 9 {
			costBack := pick[uint32](t, "cost", 1, 2, 0, 5)
			igp.Adjacencies = append(igp.Adjacencies, egress.Adjacency{From: other, To: node, Cost: costBack})
		}
	}
	if rapid.IntRange(0, 3).Draw(t, "overload") == 3 {
		igp.Overloaded = []string{pick(t, "overloaded", nodes...)}
	}
	for range pick(t, "routers with no transit", 0, 0, 0, 1, 2) {
		igp.NoTransit = append(igp.NoTransit, pick(t, "no transit", nodes...))
	}
	if rapid.IntRange(0, 4).Draw(t, "unlink") == 4 {
		pe := pick(t, "unlinked", nodes[1:]...)
		igp.Adjacencies = slices.DeleteFunc(igp.Adjacencies, func(a egress.Adjacency) bool {
			return a.From == pe || a.To == pe
		})
		if rapid.Bool().Draw(t, "isolated") {
			igp.Isolated = []string{pe}
		}
	}
	igp.Delays = randomDelays(t, igp)
	return igp
}

// randomRoute leans toward ties, which leave the choice to the later steps.
func randomRoute(t *rapid.T, from router) route {
	r := route{
		localPref: pick[uint32](t, "local preference", 100, 100, 100, 100, 100, 200, 0),
		origin:    pick[byte](t, "origin", 0, 0, 0, 0, 0, 1, 2),
		med:       pick[uint32](t, "MED", 0, 0, 5, 10),
		noExport:  pick(t, "NO_EXPORT", false, false, false, true),
		tagged:    pick(t, "tagged", false, false, true),
		path: pick(t, "path", []uint32{1}, []uint32{2}, []uint32{3}, []uint32{1},
			[]uint32{4200000000, 7}, []uint32{1, 7}),
	}
	r.noAdvertise = rapid.IntRange(0, 7).Draw(t, "NO_ADVERTISE") == 5
	if from.role == "" && rapid.Bool().Draw(t, "empty path") {
		r.path = nil
	}
	return r
}

// randomRanking draws any orders, and has the repair make them consistent.
func randomRanking(t *rapid.T, s *system, prefixes []netip.Prefix) *ranking.Document {
	names := []string{s.pes()[0]}
	if !s.refusesBlackhole {
		names = append(names, "blackhole")
	}
	for _, r := range s.directory {
		if r.role != "" && r.role != unknown {
			names = append(names, r.name)
		}
	}
	var matches []ranking.Match
	for _, prefix := range prefixes {
		matches = append(matches, ranking.Match{Prefix: prefix}, ranking.Match{Prefix: prefix, More: true})
	}
	matches = rapid.Permutation(matches).Draw(t, "matches")
	document := &ranking.Document{Priority: new(pick(t, "priority", 100, 200))}
	for group := range slices.Chunk(matches[:rapid.IntRange(1, min(4, len(matches))).Draw(t, "count")], 2) {
		listed := rapid.Permutation(names).Draw(t, "egresses")[rapid.IntRange(0, len(names)-1).Draw(t, "omitted"):]
		rule := ranking.DocumentRule{Prefixes: group, Override: rapid.Bool().Draw(t, "override")}
		rule.OverrideCustomers = rule.Override && pick(t, "override_customers", false, false, true)
		for _, pe := range append(s.pes()[1:], "*") {
			order := rapid.Permutation(listed).Draw(t, "order")
			rule.Orders = append(rule.Orders, ranking.DocumentOrder{PEs: []string{pe}, Egresses: order})
		}
		document.Rules = append(document.Rules, rule)
	}
	repaired, _, err := ranking.Repair(t.Context(), document, s.network)
	if err != nil {
		t.Fatal(err)
	}
	return repaired
}

// announceFromAll has every CE, and sometimes a PE, announce the prefix.
func announceFromAll(t *rapid.T, s *system, prefix netip.Prefix) {
	for _, r := range s.directory {
		if r.role != "" || rapid.IntRange(0, 9).Draw(t, "originates") == 9 {
			s.announceEverywhere(r.name, prefix, randomRoute(t, r))
		}
	}
}

// churn announces or withdraws one route.
func churn(t *rapid.T, s *system, prefixes []netip.Prefix) {
	ids := s.sessionsUp()
	if len(ids) == 0 {
		return
	}
	f, prefix := pick(t, "session", ids...), pick(t, "prefix", prefixes...)
	r := s.known[f.router]
	if rapid.IntRange(0, 9).Draw(t, "kind") < 3 || r.role != "" && rapid.Bool().Draw(t, "announce") {
		s.announce(f, prefix, randomRoute(t, r))
	} else {
		s.withdraw(f, prefix)
	}
}

// flap brings a session up, ends it or restarts it, or ends its restart.
func flap(t *rapid.T, s *system) {
	n := pick(t, "server", s.nodes...)
	if len(n.homed()) == 0 {
		return
	}
	r := pick(t, "router", n.homed()...)
	f := sessionID{server: n.name, router: r.name, second: r.role != "" && rapid.IntRange(0, 3).Draw(t, "second") == 3}
	events := []func(sessionID){s.restart, s.disconnect, s.endOfRIB}
	if s.sessions[f] == nil {
		events = []func(sessionID){s.connect, s.connect, func(f sessionID) { s.disconnect(f.staled()) }}
	}
	events[rapid.IntRange(0, 2).Draw(t, "event")](f)
}
