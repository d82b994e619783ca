package modeltest

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// failer is a *testing.T or a *rapid.T.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// system gives the same events to the real code and to the model.
type system struct {
	model
	t failer
	// config is the newest network file, and network its directory.
	config   *configs.Network
	network  *egress.Network
	servers  []string
	nodes    []*node
	sessions map[sessionID]*routerSession
	// known holds every router that a network file has had.
	known map[string]router
	// accepted holds the rankings as they were resolved, and refusesBlackhole limits the random ones.
	accepted         map[string]*ranking.Ranking
	refusesBlackhole bool
	// keepStale is true if routers keep the routes of a session that they have lost.
	keepStale bool
	// fences holds what the last step of each track waits for at a PE.
	fences map[sessionID][rollout.Tracks]<-chan struct{}
	// revisions holds each revision of the store.
	revisions []core.Instructions
	now       time.Time
}

// node is one server. Its sweeps wait until they are run, so that other events can overtake them.
type node struct {
	name string
	// file is the one that it has read, and awaited holds the routers that a reload has added.
	file
	awaited []router
	core    *core.Core
	// State is the core's. A test has one goroutine, and so may read it without the lock.
	*core.State
	sweeps []table.Sweep
	links  map[*node]*meshLink
	pacing
}

// newSystem returns a network with every session up.
func newSystem(t failer, routers []router, igp egress.Topology, emergency uint64) *system {
	s := &system{
		t: t, sessions: map[sessionID]*routerSession{}, known: map[string]router{},
		fences:    map[sessionID][rollout.Tracks]<-chan struct{}{},
		accepted:  map[string]*ranking.Ranking{},
		revisions: []core.Instructions{{Rules: ranking.NewIndex()}}, now: time.Unix(0, 0),
	}
	s.model = model{
		igp: igp, routes: map[sessionID]map[netip.Prefix]route{},
		down: map[string]bool{}, rankings: map[string]*ranking.Document{},
	}
	s.drained, s.caveats = map[string]bool{}, map[sessionID][len(wire.AllFamilies)]decision.Caveats{}
	for _, pe := range directory(routers).pes() {
		s.servers = append(s.servers, directory(routers).serversOf(pe)...)
	}
	s.servers = slices.Compact(slices.Sorted(slices.Values(s.servers)))
	s.publish(routers, emergency)
	for _, name := range s.servers {
		s.addNode(name)
	}
	s.relayAll()
	return s
}

// addNode starts a server whose start-up wait is over.
func (s *system) addNode(name string) {
	c, err := core.New(core.Options{
		Network: s.config,
		Options: layout.Options{Server: name, SharedStore: true},
		Now:     func() time.Time { return s.now },
	})
	s.must(err)
	n := &node{name: name, file: s.file(), core: c, links: map[*node]*meshLink{}, pacing: newPacing()}
	c.Inspect(func(state *core.State) { n.State = state })
	c.StartSending()
	n.run(n.SetPaths(n.Layout.TableConfig(s.igp).Paths))
	s.nodes = append(s.nodes, n)
	n.awaited = n.homed()
	s.endReload(n)
}

func (s *system) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("%v", err)
	}
}

func (s *system) node(name string) *node {
	return s.nodes[slices.IndexFunc(s.nodes, func(n *node) bool { return n.name == name })]
}

func (n *node) pe(r router) decision.PE { return n.Table.PEOf(n.link(r)) }

func (n *node) link(r router) decision.Link {
	link, _ := n.Table.Number(r.id)
	return link
}

func (n *node) linkName(link decision.Link) string {
	if link == decision.NoLink {
		return ""
	}
	return n.network.EgressName(n.Table.Egress(link))
}

func (s *system) announceEverywhere(router string, prefix netip.Prefix, r route) {
	for _, server := range s.serversOf(router) {
		s.announce(sessionID{server: server, router: router}, prefix, r)
	}
}

func (s *system) setIGP(igp egress.Topology) {
	s.igp, s.distances = igp, map[[2]string]measurement{}
	for _, n := range s.nodes {
		n.begin(n.SetPaths(n.Layout.TableConfig(igp).Paths))
	}
}

func (s *system) setDown(ce string, down bool) {
	s.down[ce] = down
	for _, n := range s.nodes {
		n.begin(n.Table.SetDown(n.link(s.known[ce]), down))
	}
}

func (s *system) reclaim() {
	for _, n := range s.nodes {
		n.core.Reclaim()
	}
}

// begin leaves a sweep for other events to overtake.
func (n *node) begin(sweep table.Sweep) {
	n.core.Update(func(*core.State) { n.sweeps = append(n.sweeps, sweep) })
}

func (n *node) run(sweep table.Sweep) {
	n.core.Sweep(func(*core.State) table.Sweep { return sweep })
}

// sweepOnce does one slice of the oldest sweep, if there is any.
func (n *node) sweepOnce() {
	n.core.Update(func(*core.State) {
		if len(n.sweeps) > 0 && !n.sweeps[0]() {
			n.sweeps = n.sweeps[1:]
		}
	})
}

func (n *node) finishSweeps() {
	n.run(table.Chain(n.sweeps...))
	n.sweeps = nil
}

func (s *system) finishSweeps() {
	for _, n := range s.nodes {
		n.finishSweeps()
	}
}

// settle reloads every server, heals the mesh, finishes all work, and compares every router's table with the model's.
func (s *system) settle(prefixes []netip.Prefix) {
	s.t.Helper()
	for _, n := range s.nodes {
		s.reload(n)
		s.endReload(n)
	}
	s.relayAll()
	for steps := 0; s.rollingOut(); steps++ {
		if steps == 10 {
			s.t.Fatalf("a rollout does not end")
		}
		s.step()
	}
	s.decided = map[netip.Prefix]*model{}
	defer func() { s.decided = nil }()
	for _, f := range s.sessionsUp() {
		if s.sessions[f].member != nil {
			s.expectTable(f, prefixes)
		}
	}
}

func (s *system) expectTable(f sessionID, prefixes []netip.Prefix) {
	s.t.Helper()
	for s.read(f) {
		s.endRests()
	}
	p, r := s.sessions[f], s.router(f.router)
	routes := s.table(r, prefixes, s.choice)
	want := map[netip.Prefix]held{}
	if r.backup {
		for prefix, h := range s.table(r, prefixes, s.backup) {
			h.localPref = 0
			want[prefix] = h
		}
	}
	for _, prefix := range universe {
		if h, sent := s.discardRoute(r, prefix); sent {
			routes[prefix] = h
			delete(want, prefix)
		}
	}
	if !maps.Equal(p.table, routes) {
		s.t.Fatalf("%v holds\n%v\nbut the model says\n%v", f, p.table, routes)
	}
	if !maps.Equal(p.backups, want) {
		s.t.Fatalf("%v holds the backups\n%v\nbut the model says\n%v", f, p.backups, want)
	}
	for prefix, h := range p.table {
		id, _ := s.node(f.server).Table.RIB().Find(new(wire.PrefixFrom(prefix)))
		_, attrs, nextHop, ok := p.member.Sent(id)
		if !ok {
			s.t.Fatalf("%v holds %v, which Sent denies", f, prefix)
		}
		sent := heldOf(attrs)
		sent.nextHop = nextHop
		if r.role != "" {
			sent.path = strings.Replace(fmt.Sprint("[", localAS, " ", sent.path[1:]), " ]", "]", 1)
		}
		if sent != h {
			s.t.Fatalf("for %v, %v holds %v, but Sent says %v", prefix, f, h, sent)
		}
	}
}

// exitsAt returns the name of the egress that each PE of a server is now told to use, or "".
func (s *system) exitsAt(n *node, prefix netip.Prefix) map[string]string {
	exits := map[string]string{}
	id, known := n.Table.RIB().Find(new(wire.PrefixFrom(prefix)))
	for _, pe := range n.homed() {
		if pe.role != "" {
			continue
		}
		exits[pe.name] = ""
		if known {
			exits[pe.name] = n.linkName(n.Table.ChosenLink(id, n.pe(pe)))
		}
	}
	return exits
}

// exits returns what all PEs are told, on which their servers must agree.
func (s *system) exits(prefix netip.Prefix) map[string]string {
	s.t.Helper()
	exits := map[string]string{}
	for _, n := range s.nodes {
		for pe, exit := range s.exitsAt(n, prefix) {
			if other, told := exits[pe]; told && other != exit {
				s.t.Fatalf("%s is told both %q and %q", pe, other, exit)
			}
			exits[pe] = exit
		}
	}
	return exits
}
