package operations_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/speaker/update"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/demands"
)

// randomWorld is a random network on two real servers, each of which has half of the PEs.
type randomWorld struct {
	*testing.T
	*rand.Rand
	mesh *testbed.Mesh
	// routers holds the PEs and then the CEs. Each marks its routes with its position, as a community.
	routers, pes, ces []string
	peOf              map[string]string
	links             []worldLink
	prefixes          []netip.Prefix
	demands           []demands.Demand
	originated        map[string]netip.Prefix
	// neutral is true if latency decides some prefixes.
	neutral bool
	// measured is true if decision modules decide some.
	measured bool

	dead, drained, rankings []string
}

type worldLink struct {
	A        string `json:"a"`
	B        string `json:"b"`
	Cost     uint32 `json:"cost"`
	Latency  string `json:"latency,omitempty"`
	Capacity string `json:"capacity,omitempty"`
}

func anyOf[T any](w *randomWorld, items ...T) T { return items[w.IntN(len(items))] }

func newRandomWorld(t *testing.T, seed uint64) *randomWorld {
	w := &randomWorld{
		T: t, Rand: rand.New(rand.NewPCG(seed, 7)), peOf: map[string]string{}, originated: map[string]netip.Prefix{},
	}
	w.neutral, w.measured = seed >= plainSeeds, seed >= plainSeeds && seed%2 == 1
	w.mesh = testbed.NewMesh(t, w.networkFile())
	w.mesh.Start()
	w.mesh.DialAll()
	for _, text := range []string{
		"10.0.0.0/8", "10.0.0.0/20", "10.0.4.0/22", "2001:db8::/32", "2001:db8:1::/48", "11.0.0.0/8",
	} {
		w.prefixes = append(w.prefixes, netip.MustParsePrefix(text))
	}
	w.prefixes = append(w.prefixes, testbed.TableOf(30)...)
	slices.SortFunc(w.prefixes, netip.Prefix.Compare)
	for position := range w.routers {
		w.announce(position)
	}
	for range 40 {
		prefix := anyOf(w, w.prefixes...)
		w.demands = append(w.demands, demands.Demand{
			PE: anyOf(w, w.pes...), Prefix: netip.PrefixFrom(prefix.Addr(), prefix.Bits()+w.IntN(3)),
			Mbps: float64(1 + w.IntN(100)),
		})
	}
	w.mesh.Settle()
	return w
}

func (w *randomWorld) networkFile() string {
	var file strings.Builder
	file.WriteString(
		"asn: 64500\nrollout_delay: 0s\nstartup_wait: 0s\nconnect_retry: 50ms\nservers: [{name: s0, " +
			"address: 127.0.1.1}, {name: s1, address: 127.0.1.2}]\npes:\n")
	for i := range 3 + w.IntN(3) {
		w.pes = append(w.pes, fmt.Sprint("pe", i))
		w.peOf[w.pes[i]] = w.pes[i]
		fmt.Fprintf(&file, "  - {name: pe%d, address: 127.0.2.%d, servers: [s%d]}\n", i, i+1, i%2)
	}
	file.WriteString("ces:\n")
	for i := range 4 + w.IntN(3) {
		w.ces = append(w.ces, fmt.Sprint("ce", i))
		w.peOf[w.ces[i]] = anyOf(w, w.pes...)
		fmt.Fprintf(&file, "  - {name: ce%d, address: 127.0.3.%d, asn: %d, pe: %s, role: %s, capacity: 400Mbps%s}\n",
			i, i+1, 64601+w.IntN(2), w.peOf[w.ces[i]], anyOf(w, "provider", "provider", "provider", "peer"),
			w.linkKeys())
	}
	w.routers = slices.Concat(w.pes, w.ces)
	// The first link leads nowhere and always stays, since a server refuses a topology with no PE.
	w.links = []worldLink{{A: "far", B: "pe0", Cost: 1}}
	nodes := append([]string{"core0", "core1"}, w.pes...)
	for i := 1; i < len(nodes); i++ {
		for range 1 + w.IntN(2) {
			link := worldLink{A: nodes[i], B: nodes[w.IntN(i)], Cost: uint32(1 + w.IntN(20))}
			if w.neutral {
				link.Latency = fmt.Sprint(1+w.IntN(12), "ms")
			}
			if !slices.ContainsFunc(w.links, func(other worldLink) bool {
				return other.A == link.A && other.B == link.B
			}) {
				w.links = append(w.links, link)
			}
		}
	}
	links, _ := json.Marshal(w.withCapacities())
	fmt.Fprintf(&file, "igp: {links: %s%s}\n", links, anyOf(w, "", ", emergency_distance: 15"))
	if w.neutral {
		fmt.Fprintf(&file,
			"latency: {quantum: 10ms, hysteresis: 0s, neutral: {prefixes: [10.0.0.0/20+], "+
				"communities: [\"64500:%d\"]}}\n", len(w.pes))
	}
	if w.measured {
		fmt.Fprintf(&file,
			"integrated: {modules: [{prefixes: [10.0.0.0/21+, 11.0.0.0/8], module: path-cost}, "+
				"{prefixes: [10.0.16.0/20+], module: width-length, criterion: %s}]}\n",
			anyOf(w, "shortest-widest", "widest-shortest"))
	}
	return file.String()
}

// linkKeys returns a CE's keys for the decision modules.
func (w *randomWorld) linkKeys() string {
	if !w.measured {
		return ""
	}
	return fmt.Sprintf(", integrated: true, link_cost: %d, link_latency: %dms", w.IntN(10), w.IntN(5))
}

// withCapacities returns the links as the network file has them. A feed gives no capacities.
func (w *randomWorld) withCapacities() []worldLink {
	links := slices.Clone(w.links)
	for i := range links {
		if w.measured {
			links[i].Capacity = anyOf(w, "", "100M", "200M", "300M")
		}
	}
	return links
}

// descriptors returns an advertisement with a random path cost, width and length, or none.
func (w *randomWorld) descriptors() update.Attributes {
	if !w.measured || w.IntN(5) == 0 {
		return nil
	}
	return testbed.Advertising(w.T, fmt.Sprintf("01 02 0006 0001 %08x 02 000e 0002 %016x %08x", w.IntN(30),
		100_000_000*(1+w.IntN(5)), 1000*w.IntN(10))).Other
}

func (w *randomWorld) announce(position int) {
	r := w.router(w.routers[position])
	path := update.Path{Communities: []uint32{64500<<16 | uint32(position)}}
	if position < len(w.pes) {
		path.LocalPref = anyOf(w, nil, new(uint32(50)))
		w.originated[r.Name] = anyOf(w, w.prefixes...)
		r.Offer(path, w.originated[r.Name].String())
		return
	}
	for _, prefix := range w.prefixes {
		if path := path; w.IntN(5) < 3 {
			path.ASPath, path.MED = update.Through([]uint32{r.Config.ASN, 64700}[:anyOf(w, 1, 1, 1, 2)]...), anyOf(w,
				nil, new(uint32(1)), new(uint32(2)))
			if w.IntN(12) == 0 {
				const gracefulShutdown = 0xffff0000
				path.Communities = append(path.Communities[:1:1], gracefulShutdown)
			}
			path.Other = w.descriptors()
			r.Offer(path, prefix.String())
		}
	}
}

func (w *randomWorld) router(name string) *testbed.Router { return w.mesh.Sessions(name)[0] }

func (w *randomWorld) server() *irscp.Server { return w.mesh.Beds[0].Server }

func (w *randomWorld) randomRanking() *ranking.Ranking {
	document := &ranking.Document{Priority: new(w.IntN(3))}
	matches := []string{"10.0.0.0/8+", "10.0.0.0/20+", "10.0.4.0/22", "10.0.16.0/21+", "2001:db8::/32+"}
	for _, i := range w.Perm(len(matches))[:2] {
		match, err := ranking.ParseMatch(matches[i])
		check.NoError(w.T, err)
		rule, listed := ranking.DocumentRule{Prefixes: []ranking.Match{match}, Override: w.IntN(2) == 0},
			append([]string{"blackhole"}, w.ces...)
		w.Shuffle(len(listed), func(i, j int) { listed[i], listed[j] = listed[j], listed[i] })
		for _, pe := range w.pes {
			order := slices.Clone(listed[:3])
			w.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
			rule.Orders = append(rule.Orders, ranking.DocumentOrder{PEs: []string{pe}, Egresses: order})
		}
		document.Rules = append(document.Rules, rule)
	}
	document, _, err := ranking.Repair(w.Context(), document, w.server().Network())
	check.NoError(w.T, err)
	resolved, err := ranking.Resolve(anyOf(w, "a", "b"), document, w.server().Network())
	check.NoError(w.T, err)
	return resolved
}

// randomScenario has one or two changes, of different kinds.
func (w *randomWorld) randomScenario() whatif.Scenario {
	s := whatif.Scenario{Demands: w.demands, Examples: len(w.prefixes)}
	for _, kind := range w.Perm(9)[:1+w.IntN(2)] {
		link := anyOf(w, w.links...)
		switch fallible := link.A != "far"; {
		case kind == 0:
			s.FailLinks = []string{anyOf(w, w.ces...)}
		case kind == 1 && fallible:
			s.FailRouters = []string{anyOf(w, link.A, link.B)}
		case kind == 2 && fallible:
			s.FailIGPLinks = []whatif.IGPLink{{A: link.B, B: link.A}}
		case kind == 3:
			s.IGPCosts = []whatif.IGPCost{{A: link.A, B: link.B, Cost: uint32(1 + w.IntN(60))}}
		case kind == 4:
			s.Drain = []string{anyOf(w, w.routers...)}
		case kind == 5 && len(w.drained) > 0:
			s.Undrain = []string{anyOf(w, w.drained...)}
		case kind == 6 && len(w.rankings) > 0:
			s.Delete = anyOf(w, w.rankings...)
		default:
			s.Put = w.randomRanking()
		}
	}
	return s
}

// carryOut really does what a scenario supposes, and returns once both servers know of it.
func (w *randomWorld) carryOut(s whatif.Scenario) {
	ctx, bed := w.Context(), w.mesh.Beds[0]
	without := func(names []string, name string) []string {
		return slices.DeleteFunc(names, func(other string) bool { return other == name })
	}
	if s.Put != nil {
		_, _, err := bed.Server.PutRanking(ctx, s.Put, ranking.Condition{})
		check.NoError(w.T, err)
		w.rankings = append(w.rankings, s.Put.Name)
	}
	if s.Delete != "" {
		bed.Delete(s.Delete)
		w.rankings = without(w.rankings, s.Delete)
	}
	for _, name := range s.Undrain {
		check.NoError(w.T, bed.Server.DeleteDrain(ctx, bed.Egress(name)))
		w.drained = without(w.drained, name)
	}
	for _, name := range s.Drain {
		_, err := bed.Server.PutDrain(ctx, bed.Egress(name), views.DrainRequest{})
		check.NoError(w.T, err)
		w.drained = append(w.drained, name)
	}
	for _, name := range slices.Concat(s.FailLinks, s.FailRouters) {
		if slices.Contains(w.routers, name) && !slices.Contains(w.dead, name) {
			w.router(name).Fail()
			w.dead = append(w.dead, name)
		}
	}
	w.changeIGP(s)
	stored, err := bed.Server.Store().Snapshot(ctx)
	check.NoError(w.T, err)
	for _, b := range w.mesh.Beds {
		need.Eventually(w.T, func() error {
			return check.Mismatch("the revision", b.Server.Status().Revision, stored.Revision)
		})
	}
	w.mesh.Settle()
}

func (w *randomWorld) changeIGP(s whatif.Scenario) {
	for i, link := range w.links {
		for _, cost := range s.IGPCosts {
			if cost.A == link.A && cost.B == link.B {
				w.links[i].Cost = cost.Cost
			}
		}
	}
	w.links = slices.DeleteFunc(w.links, func(link worldLink) bool {
		return link.A != "far" &&
			(slices.Contains(s.FailIGPLinks, whatif.IGPLink{A: link.B, B: link.A}) ||
				slices.Contains(s.FailRouters, link.A) || slices.Contains(s.FailRouters, link.B))
	})
	topology, _ := json.Marshal(map[string]any{"links": w.links, "isolated": w.pes})
	check.NoError(w.T, w.server().PutIGP(topology))
	need.Eventually(w.T, func() error {
		return check.Mismatch("the IGP", topologyOf(w.mesh.Beds[1].Server.IGP()),
			topologyOf(w.server().IGP()))
	})
}

// worldExits maps each living PE to the exits that its router holds.
type worldExits map[string]map[netip.Prefix]string

func (w *randomWorld) held() worldExits {
	held := worldExits{}
	for _, pe := range w.pes {
		if slices.Contains(w.dead, pe) {
			continue
		}
		held[pe] = map[netip.Prefix]string{}
		for _, prefix := range w.prefixes {
			if path := w.router(pe).Route(prefix); path != nil {
				mark := slices.IndexFunc(path.Communities, func(c uint32) bool { return c>>16 == 64500 })
				held[pe][prefix] = w.routers[uint16(path.Communities[mark])]
			}
		}
	}
	return held
}

func topologyOf(igp views.IGP) string { return fmt.Sprint(igp.Adjacencies, igp.Overloaded, igp.Delays) }
