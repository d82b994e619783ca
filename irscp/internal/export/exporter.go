// Package export turns the table's choices into each neighbour's UPDATEs.
//
// A neighbour costs two bits a prefix: whether it has changed since it was
// sent, and whether the neighbour holds it. Messages are encoded only when a
// neighbour's writer asks for more, so a flap collapses and a slow neighbour
// delays no other. What is encoded for one is also handed to every neighbour
// of its group that is waiting for the same prefixes: at its own PE, and at all
// PEs where they take the same route, unless its length or its descriptors differ there.
// Where PEs differ, one batch holds the routes of many, and each writer picks its own.
//
// All calls need the lock that guards the table, except where noted.
package export

import (
	"cmp"
	"maps"
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/modules"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Exporter follows one table on behalf of all established neighbours.
type Exporter struct {
	table      *table.Table
	egresses   []policy.Egress // by link
	pes        []*topic        // the served ones
	byPE       map[decision.PE]*topic
	relays     map[rib.Source]*topic
	started    bool
	hold       hold
	turn       turn
	packer     packer
	discards   discards
	prepending policy.Prepending
	// changed is working memory for the words that go into backlogs.
	changed []bitset.Word
}

// topic is one route for each prefix, and the neighbours that are sent them: a
// PE's choices for it and its CEs, or a source's routes for the other servers.
type topic struct {
	followers
	// backupPaths has the second members of the PE's sessions with ADD-PATH.
	backupPaths followers
	relay       bool
	source      rib.Source
	// peLink is the PE's own egress, and up what the table said of it at the last Flush.
	peLink decision.Link
	up     bool
	// stretches holds the way to each PE, by its number. It is nil unless the network routes by latency.
	stretches []stretch
	// ways does likewise for the decision modules. It is replaced, and never changed.
	ways []modules.Way
}

// followers are the members that are told of the same changes.
type followers struct {
	members []*Member
	// held holds the prefixes whose change is held back from them.
	held rib.PrefixSet
}

// group is what neighbours have in common when they can be sent the same bytes, next hop aside.
type group struct {
	policy  policy.Export
	format  wire.Format
	modules *modules.Set
	entry   modules.Way
}

func (n *Neighbor) group() group {
	g := group{n.Export, n.Format, n.Modules, n.Entry}
	if !n.NextHops[wire.IPv4].IsValid() && n.Audience != policy.OwnRouter {
		g.format.Families = g.format.Families.Without(wire.IPv4)
	}
	return g
}

// New returns an exporter that sends routers nothing until Start.
func New(routes *table.Table, egresses []policy.Egress) *Exporter {
	x := &Exporter{table: routes, relays: map[rib.Source]*topic{}}
	x.packer.divisions = map[*decision.Link][]seats{}
	x.Configure(egresses)
	return x
}

// Configure follows the table's Configure at once.
// The routers of a PE that is no longer served must have left.
func (x *Exporter) Configure(egresses []policy.Egress) {
	before := x.byPE
	x.egresses, x.pes, x.byPE = egresses, nil, map[decision.PE]*topic{}
	x.packer.uses, x.packer.exits = make([]bool, len(egresses)), make([]bool, len(egresses))
	x.packer.takers = make([]seats, len(egresses)+1)
	for number, from := range egresses {
		link := decision.Link(number)
		if !from.Origin || x.table.Absent(link) {
			continue
		}
		pe := x.table.PEOf(link)
		if x.table.Serves(pe) {
			x.byPE[pe] = cmp.Or(before[pe], &topic{peLink: link})
			x.pes = append(x.pes, x.byPE[pe])
		}
	}
}

// Start ends the start-up wait: every router is sent its table and End-of-RIB.
// The channels close as each has been written, or its router has left.
func (x *Exporter) Start() (written []<-chan struct{}) {
	x.started = true
	for _, pe := range x.pes {
		for _, m := range pe.members {
			written = append(written, m.sendTable())
		}
	}
	return written
}

// Started reports whether Start has been called.
func (x *Exporter) Started() bool { return x.started }

// Join adds a router whose session has come up.
func (x *Exporter) Join(neighbor Neighbor, outbox *Outbox) *Member {
	m := x.byPE[neighbor.PE].join(x, neighbor, outbox)
	if neighbor.Format.AddPathOut != 0 {
		m.addBackupPaths()
	}
	if x.started {
		m.sendTable()
	}
	return m
}

// Relay sends another server a relayed source's routes as they are.
// Without extendedNextHop, an IPv4 route's IPv6 next hop is replaced.
func (x *Exporter) Relay(source rib.Source, outbox *Outbox, extendedNextHop bool) *Member {
	if x.relays[source] == nil {
		x.relays[source] = &topic{relay: true, source: source}
	}
	dialect := wire.Dialect{Families: wire.BothFamilies, FourOctetAS: true, MaxSend: wire.MaxExtendedSize}
	dialect.ExtendedNextHop = extendedNextHop
	m := x.relays[source].join(x, Neighbor{Link: decision.NoLink, Format: wire.Format{Dialect: dialect}}, outbox)
	m.backlog.AddAll(x.table.Prefixes(source))
	m.signal()
	return m
}

func (t *topic) join(x *Exporter, n Neighbor, outbox *Outbox) *Member {
	m := &Member{Neighbor: n, exporter: x, topic: t, outbox: outbox, group: n.group()}
	t.members = append(t.members, m)
	return m
}

// Flush moves the table's changes into the neighbours' backlogs. It must
// follow every change to the table before the lock is released.
func (x *Exporter) Flush() {
	h := &x.hold
	// An event in the midst of a load goes ahead of all that was held back.
	urgent := h.all.Len() > 0
	if !h.asked {
		x.releaseAll()
	}
	pass := func(changed *rib.PrefixSet, to *followers) {
		switch {
		case to == nil:
			x.distribute(changed, nil, false)
		case h.asked:
			h.keep(changed, to)
		default:
			x.distribute(changed, to.members, urgent)
		}
	}
	toRouters := func(changed *rib.PrefixSet, to *followers) {
		if !x.started {
			to = nil
		}
		pass(changed, to)
	}
	x.table.Changes(func(pe decision.PE, changed *rib.PrefixSet) {
		t := x.byPE[pe]
		// A PE with no session has taken no routes, so its CEs are offered none.
		if up := x.table.Up(t.peLink); up != t.up {
			t.up = up
			changed.AddAll(x.table.RIB().Prefixes())
		}
		toRouters(changed, &t.followers)
	})
	x.table.BackupPathChanges(func(pe decision.PE, changed *rib.PrefixSet) {
		toRouters(changed, &x.byPE[pe].backupPaths)
	})
	x.table.Relay(func(source rib.Source, changed *rib.PrefixSet) {
		if t := x.relays[source]; t != nil {
			pass(changed, &t.followers)
		} else {
			pass(changed, nil)
		}
	})
	x.release(&h.due, true)
	h.asked = false
}

// An event that changes only a few prefixes goes ahead of a long backlog, so
// that a failure is not reported behind a table that is loading.
const (
	urgentPrefixes = 64
	longBacklog    = 1024
)

// distribute empties a set of changed prefixes into the members' backlogs.
func (x *Exporter) distribute(changed *rib.PrefixSet, members []*Member, urgent bool) {
	if changed.Len() == 0 {
		return
	}
	few := changed.Len() <= urgentPrefixes
	x.changed = x.changed[:0]
	for word := range changed.Words(0) {
		changed.RemoveWord(word)
		x.changed = append(x.changed, word)
	}
	for _, m := range members {
		m.owe(x.changed, urgent || few && m.backlog.Len() > longBacklog)
	}
}

// Reclaim lets the table reuse the IDs of prefixes that are gone from every neighbour.
func (x *Exporter) Reclaim() {
	x.table.Reclaim(func(retired *rib.PrefixSet) {
		for word := range x.discards.prefixes.Words(0) {
			retired.RemoveWord(word)
		}
		for _, t := range slices.AppendSeq(slices.Clone(x.pes), maps.Values(x.relays)) {
			for _, m := range t.members {
				// A neighbour holds a prefix that has no route only until its backlog is sent.
				for word := range m.backlog.Words(0) {
					word.Bits &= m.advertised.Bits(word.Index)
					retired.RemoveWord(word)
				}
			}
		}
	})
}
