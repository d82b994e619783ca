package storetest

import (
	"slices"
	"testing"
	"time"

	"github.com/irscp/irscp/ranking"
)

// CheckReleased requires the current rankings of the stores in testdata that the first release wrote.
// It put a with the priorities 1, 2 and 2, put and deleted b, and put c to last a century.
func CheckReleased(t testing.TB, store ranking.Store) {
	t.Helper()
	const century = 876000 * time.Hour
	a, c := Ranking(t, "a", 2), Ranking(t, "c", 4)
	doc, err := ranking.Parse([]byte(`rank { prefix { 3.0.0.0/8, 2001:db8::/32+ } override
		pe { 127.0.2.1 } egresses { 127.0.3.1:127.0.2.1, 127.0.3.2:127.0.2.2, blackhole }
		pe { * }         egresses { 127.0.3.2:127.0.2.2, 127.0.3.1:127.0.2.1, blackhole } }`), ranking.Paper)
	if err != nil {
		t.Fatal(err)
	}
	written, err := ranking.Resolve("written", doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	a, c = ranking.New(a.Name, a.Priority, 0, written.Rules()), ranking.New(c.Name, c.Priority, century, written.Rules())
	want := []ranking.Record{{Ranking: a, Revision: 3}, {Ranking: c, Revision: 6}}
	snapshot, err := store.Snapshot(t.Context())
	if err != nil || snapshot.Revision != 6 || !slices.EqualFunc(snapshot.Records, want, func(got, want ranking.Record) bool {
		lasts := want.Ranking.TTL == 0 && got.Expires.IsZero() || got.Expires.Sub(got.Updated) == century
		return got.Ranking.Equal(want.Ranking) && got.Revision == want.Revision && got.Author == "" && !got.Updated.IsZero() && lasts
	}) {
		t.Fatalf("the store holds %+v: %v", snapshot, err)
	}
}

// CheckPatched requires what the fixtures with patches were given. Their writes were: te as NewModel(1000),
// a patch that gives prefix 1 the exit 4, one that removes prefix 2, and an empty one by ann.
func CheckPatched(t testing.TB, store ranking.Store, withHistory bool) {
	t.Helper()
	models := []Model{NewModel(1000), NewModel(1000), NewModel(1000)}
	models[1][1], models[2][1] = 4, 4
	delete(models[2], 2)
	models[2].CheckCurrent(t, store, "te")
	if !withHistory {
		return
	}
	if got := Story(t, store, "te"); got != "100 by ann, 100, 100, 100" {
		t.Fatalf("the history is %q", got)
	}
	for i, model := range models {
		rec, err := store.At(t.Context(), "te", ranking.Revision(1+i))
		if err != nil {
			t.Fatal(err)
		}
		model.Check(t, rec)
	}
}

// CheckReleasedHistory is CheckReleased, and also reads the history and writes on.
func CheckReleasedHistory(t testing.TB, store ranking.Store) {
	t.Helper()
	CheckReleased(t, store)
	_, _, err := store.Put(ranking.WithAuthor(t.Context(), "ann"), Ranking(t, "a", 5), ranking.IfRevision(3))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := Story(t, store, "a")+"; "+Story(t, store, "b"), "5 by ann, 2, 1; deleted, 3"; got != want {
		t.Fatalf("the histories are %q, want %q", got, want)
	}
	added := Model{}.Change(t, store, "c", Model{1: 1})
	history, err := store.History(t.Context(), "c")
	if err != nil || !history[0].SameContent(added) || len(added.Ranking.Changed(history[1].Ranking)) != 1 {
		t.Fatalf("after a patch, the history is %+v: %v", history, err)
	}
}
