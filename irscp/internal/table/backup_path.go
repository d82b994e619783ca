package table

import (
	"slices"

	"github.com/irscp/irscp/irscp/internal/bitset"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/slab"
)

// backupPaths holds what some PEs would take if their exit failed. Any route bears on that,
// however poor, so a prefix that is touched at all is decided again when changes are next asked for.
type backupPaths struct {
	pes     []decision.PE
	held    slab.Array[outcomeID] // by prefix
	touched rib.PrefixSet
	changed []rib.PrefixSet // by PE
	// unflushed is true once one of changed has a prefix.
	unflushed bool

	choices []decision.Link
	// left holds the candidates that a failure leaves.
	left []decision.Candidate
}

// followBackupPaths makes the state for backup paths, if some PEs want it, and reports whether those are other PEs.
func (t *Table) followBackupPaths(pes []decision.PE) (changed bool) {
	if t.backupPaths == nil && pes != nil {
		t.backupPaths = new(backupPaths)
	}
	b := t.backupPaths
	if b == nil {
		return false
	}
	changed, b.pes = !slices.Equal(b.pes, pes), pes
	b.changed = append(b.changed, make([]rib.PrefixSet, len(t.network.PEs)-len(b.changed))...)
	return changed
}

// dropUnwantedBackupPaths is the end of a sweep that has touched every prefix.
func (t *Table) dropUnwantedBackupPaths() (more bool) {
	if t.backupPaths != nil && t.backupPaths.pes == nil {
		t.decideBackupPaths()
		t.backupPaths = nil
	}
	return false
}

// BackupPath returns what a PE would take if its Choice failed: the link if that is
// its own, and otherwise the whole PE at which it leaves. It is as of the last BackupPathChanges.
func (t *Table) BackupPath(id rib.PrefixID, pe decision.PE) (decision.Link, rib.AttrsID) {
	if t.backupPaths == nil {
		return decision.NoLink, 0
	}
	link := t.outcomes.get(*t.backupPaths.of(id)).Choices[pe]
	return link, t.routeAt(id, link)
}

// BackupPathChanges is Changes for the PEs that want a BackupPath.
func (t *Table) BackupPathChanges(visit func(pe decision.PE, changed *rib.PrefixSet)) {
	if t.backupPaths == nil {
		return
	}
	t.decideBackupPaths()
	if !t.backupPaths.unflushed {
		return
	}
	t.backupPaths.unflushed = false
	for _, pe := range t.backupPaths.pes {
		visit(pe, &t.backupPaths.changed[pe])
	}
}

func (b *backupPaths) of(id rib.PrefixID) *outcomeID {
	b.held.Reach(uint32(id))
	return b.held.At(uint32(id))
}

// backupPathRouteChanged notes that a link's route to a prefix has come, gone or changed.
func (t *Table) backupPathRouteChanged(id rib.PrefixID, link decision.Link) {
	b := t.backupPaths
	b.touched.Add(id)
	held := t.outcomes.get(*b.of(id))
	for _, pe := range b.pes {
		if held.Choices[pe] == link {
			b.changed[pe].Add(id)
			b.unflushed = true
		}
	}
}

func (t *Table) decideBackupPaths() {
	b := t.backupPaths
	for word := range b.touched.Words(0) {
		b.touched.RemoveWord(word)
		for id := range bitset.Members[rib.PrefixID](word) {
			next := t.chooseBackupPaths(id)
			before, after := t.outcomes.get(*b.of(id)), t.outcomes.get(next)
			for _, pe := range b.pes {
				if after.Choices[pe] != before.Choices[pe] {
					b.changed[pe].Add(id)
					b.unflushed = true
				}
			}
			t.outcomes.assign(b.of(id), next)
		}
	}
}

func (t *Table) chooseBackupPaths(id rib.PrefixID) outcomeID {
	t.scratch.candidates = t.AppendCandidates(t.scratch.candidates[:0], &t.network, id)
	b, candidates := t.backupPaths, t.scratch.candidates
	if len(candidates) < 2 || b.pes == nil {
		return noRoutes
	}
	b.choices = append(b.choices[:0], t.outcomes.get(noRoutes).Choices...)
	// Most PEs fear the same failure as the one before them.
	last, choices := failure{link: decision.NoLink, pe: -1}, []decision.Link(nil)
	for _, pe := range b.pes {
		exit := t.ChosenLink(id, pe)
		// A route with no preference to spare can't be kept above its backup path.
		if attrs := t.routeAt(id, exit); attrs == 0 || t.attrs.Get(attrs).LocalPref() == 0 {
			continue
		}
		feared := failure{link: decision.NoLink, pe: t.PEOf(exit)}
		if feared.pe == pe {
			feared = failure{link: exit, pe: -1}
		}
		if feared != last {
			last, choices = feared, t.choicesAfter(feared, id, candidates)
		}
		b.choices[pe] = choices[pe]
	}
	return t.outcomes.stage(b.choices, nil)
}

// failure is the loss of one link, or of one PE with all its links.
type failure struct {
	link decision.Link
	pe   decision.PE
}

// choicesAfter goes by the newest rule even during a rollout, since a lost exit ends that.
func (t *Table) choicesAfter(f failure, id rib.PrefixID, candidates []decision.Candidate) []decision.Link {
	b := t.backupPaths
	b.left = b.left[:0]
	for _, c := range candidates {
		if c.Link != f.link && t.PEOf(c.Link) != f.pe {
			b.left = append(b.left, c)
		}
	}
	d := t.scratch.decider.Decide(&t.network, t.rulesOf(id), t.rib.Prefix(id), b.left)
	after := t.outcomes.decided(&d.Shortlist)
	return t.outcomes.get(after).Choices
}
