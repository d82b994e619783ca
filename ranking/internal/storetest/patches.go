package storetest

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

// Model is a ranking's plain twin: the number of each prefix, and that of its exit.
type Model map[int]int

// NewModel ranks so many prefixes, over three exits.
func NewModel(prefixes int) Model {
	m := Model{}
	for prefix := range prefixes {
		m[prefix] = 1 + prefix%3
	}
	return m
}

// matchOf scatters the prefixes, so that they compress badly.
func matchOf(prefix int) ranking.Match {
	address := [16]byte{0x20, 0x01, 0x0d, 0xb8, byte(prefix >> 8), byte(prefix)}
	_, _ = rand.NewChaCha8([32]byte{byte(prefix >> 8), byte(prefix)}).Read(address[6:])
	return ranking.Match{Prefix: netip.PrefixFrom(netip.AddrFrom16(address), 128)}
}

func (m Model) rules() []ranking.DocumentRule {
	byExit := map[int][]ranking.Match{}
	for _, prefix := range slices.Sorted(maps.Keys(m)) {
		byExit[m[prefix]] = append(byExit[m[prefix]], matchOf(prefix))
	}
	var rules []ranking.DocumentRule
	for _, exit := range slices.Sorted(maps.Keys(byExit)) {
		order := ranking.DocumentOrder{PEs: []string{"*"}, Egresses: []string{fmt.Sprintf("127.0.3.%d:127.0.2.1", exit)}}
		rules = append(rules, ranking.DocumentRule{Prefixes: byExit[exit], Orders: []ranking.DocumentOrder{order}})
	}
	return rules
}

// Ranking returns what the model stands for.
func (m Model) Ranking(t testing.TB, name string) *ranking.Ranking {
	t.Helper()
	r, err := ranking.Resolve(name, &ranking.Document{Rules: m.rules()}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Patch gives some prefixes new exits, or for exit 0 removes them, and returns the patch that does the same.
func (m Model) Patch(t testing.TB, name string, changes Model) *ranking.Patch {
	t.Helper()
	var doc ranking.PatchDocument
	ranked := Model{}
	for prefix, exit := range changes {
		if exit == 0 {
			delete(m, prefix)
			doc.Remove = append(doc.Remove, matchOf(prefix))
		} else {
			m[prefix], ranked[prefix] = exit, exit
		}
	}
	doc.Rules = ranked.rules()
	p, err := ranking.ResolvePatch(name, &doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Write stores the model whole.
func (m Model) Write(t testing.TB, store ranking.Store, name string) ranking.Record {
	t.Helper()
	rec, _, err := store.Put(t.Context(), m.Ranking(t, name), ranking.Condition{})
	if err != nil {
		t.Fatal(err)
	}
	return rec
}

// Change makes a patch, and stores it.
func (m Model) Change(t testing.TB, store ranking.Store, name string, changes Model) ranking.Record {
	t.Helper()
	rec, err := store.Patch(t.Context(), m.Patch(t, name, changes), ranking.LabelChange{}, ranking.Condition{})
	if err != nil {
		t.Fatal(err)
	}
	return rec
}

// Check requires that a version mean the same as the model.
func (m Model) Check(t testing.TB, rec ranking.Record) {
	t.Helper()
	if changed := rec.Ranking.Changed(m.Ranking(t, rec.Name())); len(changed) > 0 {
		t.Fatalf("revision %d has %d wrong prefixes, such as %v", rec.Revision, len(changed), changed[0])
	}
}

// CheckCurrent is Check for the version that a store has in force.
func (m Model) CheckCurrent(t testing.TB, store ranking.Store, name string) {
	t.Helper()
	rec, err := store.Get(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	m.Check(t, rec)
}

// patches writes at random, for longer than the history reaches and through several chains of patches.
func patches(s *subject) {
	const prefixes, kept = 400, 33
	type version struct {
		Model
		author   string
		revision ranking.Revision
	}
	random, model := rand.New(rand.NewPCG(1, 2)), NewModel(prefixes)
	versions := []version{{maps.Clone(model), "", model.Write(s, s.store, "a").Revision}}
	for step := range 70 {
		changes := Model{}
		for range random.IntN(4) {
			changes[random.IntN(prefixes+10)] = random.IntN(5)
		}
		author := []string{"ann", "ann", "bob"}[random.IntN(3)]
		last := versions[len(versions)-1]
		p := model.Patch(s, "a", changes)
		rec, err := s.store.Patch(s.as(author), p, ranking.LabelChange{}, ranking.IfRevision(last.revision))
		s.must(err)
		if random.IntN(5) == 0 { // which only renews it
			rec, _, err = s.store.Put(s.as(author), rec.Content(), ranking.Condition{})
			s.must(err)
		}
		if maps.Equal(model, last.Model) && author == last.author {
			versions = versions[:len(versions)-1]
		}
		versions = append(versions, version{maps.Clone(model), author, rec.Revision})
		if step%25 == 24 {
			s.restart()
		}
		model.CheckCurrent(s, s.store, "a")
	}
	history := s.history("a")
	if len(history) != kept {
		s.Fatalf("%d versions are kept", len(history))
	}
	for i, rec := range history {
		want := versions[len(versions)-1-i]
		if rec.Revision != want.revision || rec.Author != want.author {
			s.Fatalf("version %d is %+v, want revision %d by %s", i, rec.Version(), want.revision, want.author)
		}
		want.Check(s, rec)
		alone, err := s.store.At(s.Context(), "a", rec.Revision)
		s.must(err)
		want.Check(s, alone)
	}
}

func refusedPatch(s *subject) {
	model := NewModel(400)
	stale, current := model.Write(s, s.store, "a"), model.Change(s, s.store, "a", Model{1: 4})
	try := func(p *ranking.Patch, cond ranking.Condition) error {
		_, err := s.store.Patch(s.Context(), p, ranking.LabelChange{}, cond)
		return err
	}
	s.want(try(Model{}.Patch(s, "a", Model{2: 4}), ranking.IfRevision(stale.Revision)), ranking.ErrPrecondition)
	s.want(try(&ranking.Patch{Name: "b"}, ranking.IfRevision(current.Revision)), ranking.ErrNotFound)
	contradictory := Model{}.Patch(s, "a", Model{2: 4})
	contradictory.Remove = contradictory.Rules[0].Prefixes
	for _, p := range []*ranking.Patch{contradictory, {Name: "a", Rules: []ranking.Rule{{}}}} {
		if try(p, ranking.Condition{}) == nil {
			s.Errorf("stored %+v", p)
		}
	}
	s.restart()
	s.wantSnapshot(current.Revision, current)

	_, _, err := s.store.Put(s.Context(), ranking.NewSuspension(""), ranking.Condition{})
	s.must(err)
	s.want(try(&ranking.Patch{Name: ranking.SuspensionName}, ranking.Condition{}), ranking.ErrNotFound)
	s.remove("a")
	s.want(try(&ranking.Patch{Name: "a"}, ranking.Condition{}), ranking.ErrNotFound)
	s.restart()
	model.Check(s, s.history("a")[1])
}

func acceptedPatch(s *subject) {
	model := NewModel(400)
	cond := ranking.IfRevision(model.Write(s, s.store, "a").Revision)
	cond.OrPatchOf = func(current *ranking.Ranking) bool { return current.OrdersOf(matchOf(500)) == nil }
	model.Change(s, s.store, "a", Model{1: 4})
	_, err := s.store.Patch(s.Context(), model.Patch(s, "a", Model{2: 4}), ranking.LabelChange{}, cond)
	s.must(err)
	_, _, err = s.store.Put(s.Context(), Ranking(s, "a", 1), cond)
	s.want(err, ranking.ErrPrecondition)
	model.Change(s, s.store, "a", Model{500: 4})
	_, err = s.store.Patch(s.Context(), Model{}.Patch(s, "a", Model{3: 4}), ranking.LabelChange{}, cond)
	s.want(err, ranking.ErrPrecondition)
	model.CheckCurrent(s, s.store, "a")
}

func patchedLabels(s *subject) {
	id, err := egress.ParseID("127.0.3.1:127.0.2.1")
	s.must(err)
	named := func(name string) ranking.Labels { return ranking.Labels{{Egress: id, Name: name}} }
	model := NewModel(1000)
	model.Write(s, s.store, "a")
	from := func(old, name string) ranking.LabelChange {
		return ranking.LabelChange{From: named(old), To: named(name)}
	}
	change := func(changes Model, labels ranking.LabelChange, want string) ranking.Record {
		s.Helper()
		_, err := s.store.Patch(s.Context(), model.Patch(s, "a", changes), labels, ranking.Condition{})
		s.must(err)
		s.restart()
		rec, err := s.store.Get(s.Context(), "a")
		if s.must(err); !slices.Equal(rec.Labels, named(want)) {
			s.Fatalf("the labels are %v, want %s", rec.Labels, want)
		}
		return rec
	}
	var keep ranking.LabelChange
	change(Model{1: 4}, ranking.LabelChange{To: named("east")}, "east")
	change(Model{2: 4}, keep, "east")
	rec := change(nil, from("east", "west"), "west")
	rec.Labels = named("north")
	s.must(s.store.Relabel(s.Context(), rec))
	_, err = s.store.Patch(s.Context(), Model{}.Patch(s, "a", Model{5: 4}), from("west", "west"), ranking.Condition{})
	s.want(err, ranking.ErrPrecondition)
	change(nil, keep, "north")
	change(Model{3: 4}, from("north", "north"), "north")
	model.Check(s, change(Model{4: 4}, from("north", "east"), "east"))
}

// manyWriters has writes share transactions, in which some are refused and several are of one name.
func manyWriters(s *subject) {
	const writers = 40
	model := NewModel(1000)
	first := model.Write(s, s.store, "shared")
	revisions := make([]ranking.Revision, 2*writers)
	var writing sync.WaitGroup
	for i := range writers {
		own, p := Ranking(s, fmt.Sprint("own", i), i), model.Patch(s, "shared", Model{i: 4})
		writing.Go(func() {
			put, _, putErr := s.store.Put(s.Context(), own, ranking.Condition{Absent: true})
			patched, patchErr := s.store.Patch(s.Context(), p, ranking.LabelChange{}, ranking.Condition{})
			_, _, againErr := s.store.Put(s.Context(), own, ranking.Condition{Absent: true})
			if putErr != nil || patchErr != nil || againErr == nil {
				s.Errorf("writer %d got the errors %v, %v and %v", i, putErr, patchErr, againErr)
			}
			revisions[2*i], revisions[2*i+1] = put.Revision, patched.Revision
		})
	}
	writing.Wait()
	for i, revision := range slices.Sorted(slices.Values(revisions)) {
		if revision != first.Revision+1+ranking.Revision(i) {
			s.Fatalf("the writes got the revisions %v", revisions)
		}
	}
	s.restart()
	model.Check(s, s.history("shared")[0])
	model.CheckCurrent(s, s.store, "shared")
	snapshot, err := s.store.Snapshot(s.Context())
	if s.must(err); len(snapshot.Records) != writers+1 {
		s.Fatalf("%d rankings are left", len(snapshot.Records))
	}
}
