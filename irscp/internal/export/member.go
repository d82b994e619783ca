package export

import (
	"slices"
	"time"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/modules"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rollout"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Neighbor describes an established session.
type Neighbor struct {
	// PE is the neighbour, or the one that it is attached to.
	PE decision.PE
	// Link is the neighbour's own egress, whose routes it never gets back.
	Link decision.Link
	policy.Export
	// Format has AddPathOut only for a PE that is sent backup paths.
	Format wire.Format
	// NextHops are sent to a CE with every route.
	NextHops policy.NextHops
	// Interval, unless 0, is the least time between two rounds of announcements.
	Interval time.Duration
	// KeepsStale is true if the neighbour may hold routes of an earlier session until it has its first table.
	KeepsStale bool
	// Modules is nil unless the neighbour is sent their descriptors, to which its link adds Entry.
	Modules *modules.Set
	Entry   modules.Way
}

// Member is a neighbour's place in an Exporter.
type Member struct {
	Neighbor
	exporter *Exporter
	group    group
	topic    *topic
	outbox   *Outbox
	// queued is true while the member is among its outbox's turns.
	queued bool

	// backlog holds the prefixes that have changed since they were last put in the outbox.
	backlog rib.PrefixSet
	// urgent is the part of the backlog that goes first, in every other batch.
	urgent  rib.PrefixSet
	hurried bool
	// cursor goes round the backlog, so that prefixes which keep changing starve no others.
	cursor int
	// advertised is what the neighbour holds once its outbox is written.
	advertised rib.PrefixSet
	// table and mark wait for the first table, and for the latest Fence.
	table, mark fence
	// loaded closes once the first table has been written. It is nil before that is begun.
	loaded <-chan struct{}
	// steps wait for those of a rollout. stepped is true if they had the last turn.
	steps   [rollout.Tracks]stepFence
	stepped bool
	pacing  pacing
	// backupPaths is the member that sends this one's backup paths, and primary the reverse.
	backupPaths, primary *Member
}

// fence waits for the backlog of some moment to reach the outbox.
type fence struct {
	owed    rib.PrefixSet
	written chan struct{} // nil if nothing waits
}

// IsPE reports whether the neighbour is a PE.
func (m *Member) IsPE() bool { return !m.topic.relay && m.Link == m.topic.peLink }

// Advertised returns the number of routes that the neighbour has been sent.
func (m *Member) Advertised() int { return m.advertised.Len() }

// Holds reports whether the neighbour has been sent a route to the prefix.
func (m *Member) Holds(id rib.PrefixID) bool { return m.advertised.Has(id) }

// Backlog returns the number of changed prefixes that wait to be encoded.
func (m *Member) Backlog() int {
	waiting := m.backlog.Len() + m.pacing.deferred.Len() + m.topic.held.Len()
	if m.backupPaths != nil {
		waiting += m.backupPaths.Backlog()
	}
	return waiting
}

// Refresh sends the routes of a family again (RFC 2918), with no wait for the Interval.
func (m *Member) Refresh(family wire.Family) {
	if m.exporter.started {
		m.backlog.AddAll(m.exporter.table.RIB().Family(family))
		m.resume()
	}
	if m.backupPaths != nil {
		m.backupPaths.Refresh(family)
	}
}

// Change sends a router its routes again, if it is now to get others or get them otherwise. Its PE and link must stay.
func (m *Member) Change(neighbor Neighbor) {
	if neighbor.Interval != m.Interval {
		m.Interval = neighbor.Interval
		m.resume()
	}
	if neighbor == m.Neighbor {
		return
	}
	m.Neighbor, m.group = neighbor, neighbor.group()
	if m.backupPaths != nil {
		m.backupPaths.Change(neighbor.forBackupPaths())
	}
	for _, family := range wire.AllFamilies {
		m.Refresh(family)
	}
}

// Fence returns a channel that closes once the neighbour has been written all that it is owed now, or has left.
func (m *Member) Fence() <-chan struct{} {
	m.exporter.releaseAll()
	return m.raise(&m.mark)
}

// Owed reports whether the last Fence has yet to reach the outbox.
func (m *Member) Owed() bool { return m.mark.written != nil }

// Leave ends the membership. What is in the outbox stays there.
func (m *Member) Leave() {
	t := m.topic
	t.members = slices.DeleteFunc(t.members, func(other *Member) bool { return other == m })
	if t.relay && len(t.members) == 0 {
		delete(m.exporter.relays, t.source)
	}
	if m.backupPaths != nil {
		t.backupPaths.members = slices.DeleteFunc(t.backupPaths.members, func(other *Member) bool {
			return other == m.backupPaths
		})
		m.backupPaths.Leave()
	}
	Parcel{written: m.table.written}.Done()
	Parcel{written: m.mark.written}.Done()
	m.leaveSteps()
	m.backlog, m.table, m.mark, m.pacing = rib.PrefixSet{}, fence{}, fence{}, pacing{}
}

// owe adds to the backlog.
func (m *Member) owe(words []bitset.Word, urgent bool) {
	for _, word := range words {
		m.backlog.AddWord(word)
		if urgent {
			m.urgent.AddWord(word)
		}
	}
	m.signal()
}

func (m *Member) signal() {
	if !m.queued && m.backlog.Len() > 0 {
		m.queued, m.outbox.turns = true, append(m.outbox.turns, m)
		m.outbox.Signal()
	}
}

func (m *Member) sendTable() <-chan struct{} {
	m.backlog.AddAll(m.exporter.table.RIB().Prefixes())
	m.signal()
	m.loaded = m.raise(&m.table)
	return m.loaded
}

// raise moves a fence behind the present backlog. Whoever still waited for it waits on.
func (m *Member) raise(f *fence) <-chan struct{} {
	f.owed = m.backlog.Clone()
	if f.written == nil {
		f.written = make(chan struct{})
	}
	defer m.pass(f)
	return f.written
}

// pass puts a fence in the outbox once all that it waited for is there.
func (m *Member) pass(f *fence) {
	if f.written == nil || f.owed.Len() > 0 {
		return
	}
	parcel := Parcel{For: m, written: f.written}
	for _, family := range wire.AllFamilies {
		if f == &m.table && m.Format.Families.Has(family) {
			parcel.own, _ = wire.AppendWithdrawal(parcel.own, family, nil)
		}
	}
	m.outbox.put(parcel)
	*f = fence{}
}

// awaits reports whether all the words' prefixes are in the backlog.
func (m *Member) awaits(words []bitset.Word) bool {
	for _, word := range words {
		if word.Bits&^m.backlog.Bits(word.Index) != 0 {
			return false
		}
	}
	return true
}

// awaitsAny reports whether some of them are.
func (m *Member) awaitsAny(words []bitset.Word) bool {
	return slices.ContainsFunc(words, func(word bitset.Word) bool { return word.Bits&m.backlog.Bits(word.Index) != 0 })
}

// accept puts its portion of a batch in the outbox, with withdrawals for the prefixes that
// the neighbour holds and the batch does not announce to it.
func (m *Member) accept(b *batch, mine *portion) {
	p := &m.exporter.packer
	parcel := Parcel{For: m, seat: mine.seat, link: m.Link, nextHops: m.NextHops}
	if !m.topic.relay {
		parcel.ownRoutes, parcel.localRoutes = p.uses[m.Link], p.exits[m.Link]
	}
	announced := mine.announced
	if parcel.ownRoutes {
		announced = p.announcedWithout(mine, m.Link)
	}
	if m.backupPaths != nil {
		m.backupPaths.follow(mine.words, announced)
	}
	admitted := m.Interval == 0 || m.admits(mine.words, announced)
	for i, word := range mine.words {
		m.backlog.RemoveWord(word)
		m.urgent.RemoveWord(word)
		m.table.owed.RemoveWord(word)
		m.mark.owed.RemoveWord(word)
		if admitted {
			m.advertised.AddWord(bitset.Word{Index: word.Index, Bits: announced[i]})
		}
		word.Bits &^= announced[i]
		if word.Bits != 0 {
			m.withdraw(word)
		}
	}
	parcel.own = m.withdrawals()
	if admitted && slices.Max(announced) != 0 {
		parcel.shared, parcel.sharedSize = b, mine.size
	}
	if !parcel.Empty() {
		m.outbox.put(parcel)
	}
	m.pass(&m.table)
	m.pass(&m.mark)
	m.passSteps(mine.words)
}

// withdraw sets aside for withdrawals those of the word's prefixes that the neighbour holds.
func (m *Member) withdraw(word bitset.Word) {
	withdrawn, routes := &m.exporter.packer.withdrawn, m.exporter.table.RIB()
	word.Bits &= m.advertised.Bits(word.Index)
	m.advertised.RemoveWord(word)
	for id := range bitset.Members[rib.PrefixID](word) {
		prefix := routes.Prefix(id)
		withdrawn[prefix.Family] = append(withdrawn[prefix.Family], *prefix)
	}
}

func (m *Member) withdrawals() (messages []byte) {
	withdrawn := &m.exporter.packer.withdrawn
	for _, family := range wire.AllFamilies {
		for prefixes := withdrawn[family]; len(prefixes) > 0; {
			if m.Format.AddPathOut.Has(family) {
				messages, prefixes = wire.AppendPathWithdrawal(messages, family, m.pathID(), prefixes)
			} else {
				messages, prefixes = wire.AppendWithdrawal(messages, family, prefixes)
			}
		}
		withdrawn[family] = withdrawn[family][:0]
	}
	return messages
}
