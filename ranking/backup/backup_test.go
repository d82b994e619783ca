package backup

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
	"github.com/irscp/irscp/ranking/internal/record"
	"github.com/irscp/irscp/ranking/internal/storetest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// storeOf returns a store in which ann has put the contents.
func storeOf(t *testing.T, contents ...ranking.Content) *boltstore.Store {
	store := must(boltstore.Open(t.TempDir()))
	t.Cleanup(func() { store.Close() })
	for _, r := range contents {
		if _, _, err := store.Put(ranking.WithAuthor(t.Context(), "ann"), r, ranking.Condition{}); err != nil {
			t.Fatal(err)
		}
	}
	return store
}

func anything(ranking.Record) error { return nil }

// restore restores as bob, and requires the items, each written as "NAME ACTION PAST".
func restore(t *testing.T, file []byte, into ranking.Store, check Check, options Options, want string) {
	t.Helper()
	plan := must(must(Read(file)).Plan(t.Context(), into, check, options))
	var done []string
	must(plan.Apply(ranking.WithAuthor(t.Context(), "bob")))
	for _, i := range plan.Items {
		done = append(done, fmt.Sprint(i.Name, " ", i.Action, " ", i.PastVersions))
	}
	if got := strings.Join(done, ", "); got != want {
		t.Fatalf("got  %s\nwant %s", got, want)
	}
	if now := must(into.Snapshot(t.Context())); !slices.EqualFunc(now.Records, plan.After.Records, func(a, b ranking.Record) bool {
		return a.SameContent(b) && a.Expires.Equal(b.Expires)
	}) {
		t.Fatalf("the store holds %v, and the plan was %v", now.Records, plan.After.Records)
	}
}

func TestPatchedVersionsAreBackedUpWhole(t *testing.T) {
	from, into, model := storeOf(t), storeOf(t), storetest.NewModel(1000)
	model.Write(t, from, "te")
	model.Change(t, from, "te", storetest.Model{1: 4})
	model.Change(t, from, "te", storetest.Model{2: 0})
	plan := must(must(Read(must(Take(t.Context(), from, true)))).Plan(t.Context(), into, anything, Options{}))
	must(plan.Apply(t.Context()))
	model.CheckCurrent(t, into, "te")
	got, want := must(into.History(t.Context(), "te")), must(from.History(t.Context(), "te"))
	if len(got) != 3 || !slices.EqualFunc(got, want, ranking.Record.SameContent) {
		t.Errorf("the history is %v, want %v", got, want)
	}
}

func wantStories(t *testing.T, store ranking.Store, want map[string]string) {
	t.Helper()
	for name, story := range want {
		if got := storetest.Story(t, store, name); got != story {
			t.Errorf("the history of %s is %q, want %q", name, got, story)
		}
	}
}

func TestRestoreIntoAnEmptyStore(t *testing.T) {
	brief := storetest.Ranking(t, "brief", 4)
	brief.TTL = time.Nanosecond
	source := storeOf(t, storetest.Ranking(t, "1st", 1), storetest.Ranking(t, "1st", 2), storetest.Ranking(t, "gone", 3), brief, ranking.NewSuspension("why"))
	must(source.Delete(t.Context(), "gone", ranking.Condition{}))
	file, store := must(Take(t.Context(), source, true)), storeOf(t)

	restore(t, file, store, anything, Options{}, "@suspend created 1, 1st created 2, brief expired 1, gone history 2")
	wantStories(t, store, map[string]string{"1st": "2 by bob, 2 by ann, 1 by ann", "brief": "deleted by bob, 4 by ann", "gone": "deleted, 3 by ann"})
	revision := must(store.Snapshot(t.Context())).Revision
	restore(t, file, store, anything, Options{Prune: true}, "@suspend unchanged 0, 1st unchanged 0, brief expired 0")
	if again := must(store.Snapshot(t.Context())).Revision; again != revision {
		t.Errorf("a second restore went from revision %d to %d", revision, again)
	}
}

func TestRestoreDeletesOnlyWhenAsked(t *testing.T) {
	file := must(Take(t.Context(), storeOf(t, storetest.Ranking(t, "a", 1)), true))
	store := storeOf(t, storetest.Ranking(t, "a", 2), storetest.Ranking(t, "b", 3), ranking.NewSuspension(""))
	restore(t, file, store, anything, Options{}, "@suspend kept 0, a replaced 0, b kept 0")
	restore(t, file, store, anything, Options{Prune: true}, "a unchanged 0, b deleted 0, @suspend deleted 0")
	wantStories(t, store, map[string]string{"a": "1 by bob, 2 by ann", "b": "deleted by bob, 3 by ann"})
}

func TestAnUnfitRankingRefusesTheWholeUnlessSkipped(t *testing.T) {
	file, store := must(Take(t.Context(), storeOf(t, storetest.Ranking(t, "a", 1), storetest.Ranking(t, "b", 2)), false)), storeOf(t)
	check := func(r ranking.Record) error { return map[string]error{"b": errors.New("no such PE")}[r.Name()] }
	if _, err := must(Read(file)).Plan(t.Context(), store, check, Options{}); err == nil || !strings.Contains(err.Error(), `"b" (no such PE)`) {
		t.Fatalf("got %v", err)
	}
	restore(t, file, store, check, Options{SkipUnfit: true}, "a created 1, b unfit 1")
}

// watched is a store that takes only so many names at once, and notes how many rankings each change leaves in force.
type watched struct {
	*boltstore.Store
	most    int
	inForce []int
}

func (w *watched) Import(
	ctx context.Context, past iter.Seq2[ranking.Record, error], latest []ranking.Record, unchanged ...ranking.Record,
) (ranking.Revision, error) {
	if len(latest) > w.most {
		return 0, ranking.ErrTooManyAtOnce
	}
	revision, err := w.Store.Import(ctx, past, latest, unchanged...)
	w.inForce = append(w.inForce, len(must(w.Snapshot(ctx)).InForce()))
	return revision, err
}

func TestNoPartOfARestoreIsInForceWithoutTheRest(t *testing.T) {
	source := storeOf(t, storetest.Ranking(t, "a", 1), storetest.Ranking(t, "b", 2), storetest.Ranking(t, "c", 3))
	file := must(Take(t.Context(), source, false))
	for most, want := range map[int][]int{4: {3}, 2: {0, 0, 0, 3}} {
		store := &watched{Store: storeOf(t, storetest.Ranking(t, "old", 1)), most: most}
		restore(t, file, store, anything, Options{Prune: true}, "a created 1, b created 1, c created 1, old deleted 0")
		if !slices.Equal(store.inForce, want) {
			t.Errorf("with %d names at once, the rankings in force were %v, want %v", most, store.inForce, want)
		}
	}
}

// away is a store that has only its last copy.
type away struct{ *boltstore.Store }

func (away) Names(context.Context) ([]string, error) { return nil, ranking.ErrUnavailable }
func (away) Health() error                           { return ranking.ErrUnavailable }

func TestAStoreThatIsAwayGivesItsCopyIfItHasOne(t *testing.T) {
	file := must(Take(t.Context(), away{storeOf(t, storetest.Ranking(t, "a", 1), storetest.Ranking(t, "a", 2))}, true))
	if m := must(Describe(file)); m.History || m.PastVersions != 0 || m.Rankings != 1 {
		t.Errorf("the manifest is %+v", m)
	}
	if _, err := Take(t.Context(), away{storeOf(t)}, true); !errors.Is(err, ranking.ErrUnavailable) {
		t.Errorf("with no copy: %v", err)
	}
}

func golden() []byte { return must(os.ReadFile("testdata/format1.backup")) }

func TestFormat1StillRestoresHoweverItIsSpaced(t *testing.T) {
	var indented bytes.Buffer
	if err := json.Indent(&indented, golden(), "", "\t"); err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{string(golden()), "\ufeff" + strings.ReplaceAll(indented.String(), "\n", "\r\n")} {
		restore(t, []byte(file), storeOf(t), anything, Options{}, "@suspend created 1, a created 2, b history 2, c created 1, d created 1")
	}
}

func TestUnreadableFilesAreRefused(t *testing.T) {
	file := bytes.TrimSpace(golden())
	for i := 0; i < len(file); i += 7 {
		damaged := slices.Clone(file)
		damaged[i] ^= 2
		for _, bad := range [][]byte{damaged, file[:i]} {
			if _, err := Read(bad); !errors.Is(err, ErrUnreadable) {
				t.Fatalf("damage at byte %d: %v", i, err)
			}
		}
	}
	one := must(record.Encode(ranking.Record{Ranking: storetest.Ranking(t, "a", 1)}))
	misnamed := must(record.Encode(ranking.Record{Ranking: &ranking.Ranking{Name: "../a"}, Deleted: true}))
	for want, bad := range map[string][]byte{
		"newer release":         []byte(`{"irscp_backup": 2, "sha256": {}}`),
		"cut short":             file[:100],
		"not a file that":       []byte("rules: []"),
		"no single current":     must((&content{Current: records{one, one}}).encode()),
		"cannot name":           must((&content{Past: records{misnamed}}).encode()),
		"record fails its":      must((&content{Past: records{one[:len(one)-1]}}).encode()),
		"more than 100000 vers": must((&content{Past: make(records, MaxVersions+1)}).encode()),
	} {
		if _, err := Read(bad); !errors.Is(err, ErrUnreadable) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	var outer envelope
	if err := json.Unmarshal(golden(), &outer); err != nil {
		f.Fatal(err)
	}
	f.Add(golden())
	f.Add([]byte(outer.Content))
	f.Add([]byte(`{"current":[],"past":null}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, seal(data)} { // the second gets past the checksum
			b, err := Read(file)
			if err != nil {
				if !errors.Is(err, ErrUnreadable) {
					t.Fatal(err)
				}
				continue
			}
			for _, rec := range b.current {
				if _, err := record.Encode(rec); err != nil {
					t.Fatalf("no store would take %q: %v", rec.Name(), err)
				}
			}
		}
	})
}
