// Package table holds a server's routes, and what each PE takes for each prefix. It asks package decision
// for every choice, and owns all that makes this fast and orderly: the sources of routes, the outcomes that
// prefixes share, the shortcuts, the choices that a rollout holds back, and the sets of changed prefixes.
//
// A Table has no I/O, clock or goroutine: routes, sessions and rankings go in, and changed prefixes come out.
// Work on the whole table comes as a Sweep, between whose slices the caller may do anything else with it.
//
// The caller must lock a Table. A question (explain.go and survey.go) only reads it: it works in
// memory of its own, and supposes changes in a copy of the network.
package table

import (
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// Table holds the routes of a network and what each of its PEs takes.
type Table struct {
	network decision.Network
	rules   *ranking.Index
	// links parallels network.Links.
	links   []linkSources
	numbers map[egress.ID]decision.Link
	// served lists the PEs whose changes are reported.
	served  []decision.PE
	changed changes

	// sourceInfo and sources are by source. The hottest loops need only the first.
	sourceInfo  []SourceInfo
	sources     []*sourceState // nil where the number is free
	freeSources []rib.Source
	// relayed lists the sources whose changed set is not empty.
	relayed []rib.Source
	// originChanges counts the changes to what PEs originate.
	originChanges uint64

	rib      *rib.Table
	attrs    *rib.AttrsPool
	states   slab.Array[prefixState]
	outcomes outcomePool
	// retired holds the prefixes with no route, whose IDs may still be in use outside.
	retired rib.PrefixSet
	// pending holds the prefixes whose PEs don't all hold their target.
	pending rib.PrefixSet
	// mixed holds the prefixes for which the served PEs don't all hold one link.
	mixed   rib.PrefixSet
	holders holders
	// backupPaths is nil unless some served PE wants them.
	backupPaths *backupPaths
	draining    draining

	// gate is nil unless routes with a new origin must wait, or some still do.
	gate     *gate
	lastMark Mark

	cause   Cause
	moves   moveLog
	watches watches

	scratch scratch
}

// scratch is memory that one change uses and the next reuses. No question touches it.
type scratch struct {
	decider    decision.Decider
	candidates []decision.Candidate
	options    []decision.Option
	rules      []ranking.Hit
	choices    []decision.Link

	// These are for Warmed. Guesses has the likely IDs of the prefixes that have yet to be applied.
	guesses   []rib.PrefixID
	replacing []rib.PrefixID
	replaced  []rib.AttrsID
}

// New returns a table with no routes, sessions or rankings.
func New(config Config) *Table {
	t := &Table{
		network: decision.Network{Paths: config.Paths},
		numbers: map[egress.ID]decision.Link{},
		rules:   ranking.NewIndex(),
		rib:     rib.NewTable(),
		attrs:   rib.NewAttrsPool(),
	}
	t.outcomes = newOutcomePool(&t.network)
	for _, link := range config.Network.Links() {
		_, _ = t.Number(link.ID) // one network has fewer than decision.MaxLinks
	}
	for _, id := range config.StandIns {
		_, _ = t.Number(id)
	}
	t.Configure(config) // with no routes, its sweep has nothing to do
	return t
}

// RIB returns the routes, for reading.
func (t *Table) RIB() *rib.Table { return t.rib }

// Attrs returns an attribute set. It is valid until the table next changes.
func (t *Table) Attrs(id rib.AttrsID) wire.Attrs { return t.attrs.Get(id) }

// Counts sizes a table.
type Counts struct {
	Prefixes, Routes, AttributeSets int
}

// Counts returns the table's size.
func (t *Table) Counts() Counts {
	return Counts{t.rib.Prefixes().Len() - t.retired.Len(), t.rib.RouteCount(), t.attrs.Len()}
}

// Reserve returns the ID of a prefix, which need have no route. It lasts for as long as it is spared from Reclaim.
func (t *Table) Reserve(prefix *wire.Prefix) rib.PrefixID {
	id := t.rib.Insert(prefix)
	t.states.Reach(uint32(id))
	if len(t.rib.Routes(id)) == 0 {
		t.retired.Add(id)
	}
	return id
}

// Reclaim frees the IDs of the prefixes that have no route. First, spare removes those that are still in use.
func (t *Table) Reclaim(spare func(retired *rib.PrefixSet)) {
	if t.retired.Len() == 0 {
		return
	}
	unused := t.retired.Clone()
	spare(&unused)
	t.watches.spare(&unused)
	t.moves.closeGroups()
	for word := range unused.Words(0) {
		t.retired.RemoveWord(word)
		for id := range bitset.Members[rib.PrefixID](word) {
			t.rib.Free(id)
		}
	}
}
