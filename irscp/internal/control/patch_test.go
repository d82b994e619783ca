package control

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// plainRanking gives each match its egresses, as text.
type plainRanking map[string]string

// rules has one for each list of egresses, in order of match. The tests' matches sort as their text does.
func (p plainRanking) rules() string {
	var lists []string
	matches := map[string][]string{}
	for _, match := range slices.Sorted(maps.Keys(p)) {
		if matches[p[match]] == nil {
			lists = append(lists, p[match])
		}
		matches[p[match]] = append(matches[p[match]], match)
	}
	var text strings.Builder
	for _, list := range lists {
		fmt.Fprintf(&text, "rank { prefix { %s } pe { * } egresses { %s } }\n", strings.Join(matches[list], " "), list)
	}
	return text.String()
}

// writeLog is a journal of writes.
type writeLog struct {
	alone
	mu     sync.Mutex
	writes []string
}

func (l *writeLog) NoteWrite(r ranking.Record) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writes = append(l.writes, fmt.Sprint(r.Name(), " ", r.Revision, " ", r.Author, " ", r.Deleted))
}

// twin is one of two servers that should never differ.
type twin struct {
	*coretest.Bed
	control *Control
	log     *writeLog
}

func newTwin(t *testing.T, file string, prefixes []string) twin {
	w := twin{Bed: coretest.Converged(t, file, prefixes...), log: new(writeLog)}
	w.control = runWithJournal(w.Bed, openStore(t), alone{}, w.log, "")
	return w
}

func (w twin) ranking(name, text string) *ranking.Ranking {
	doc, err := ranking.Parse([]byte(text), ranking.Paper)
	w.Must(err)
	r, err := ranking.Resolve(name, doc, w.Layout().Network)
	w.Must(err)
	return r
}

func (w twin) patch(name, text string) *ranking.Patch {
	doc, err := ranking.ParsePatch([]byte(text), ranking.Paper)
	w.Must(err)
	p, err := ranking.ResolvePatch(name, doc, w.Layout().Network)
	w.Must(err)
	return p
}

// state describes what a user could see of some rankings and prefixes. Past versions take long to read.
func (w twin) state(t *testing.T, names, prefixes []string, withPast bool) (lines []string) {
	for _, name := range names {
		var versions []ranking.Record
		if withPast {
			versions, _ = w.control.Rankings().History(t.Context(), name)
		} else if current, err := w.control.Rankings().Get(t.Context(), name); err == nil {
			versions = append(versions, current)
		}
		for _, version := range versions {
			text, err := version.Ranking.Document(w.Layout().Network).Encode(ranking.Paper)
			w.Must(err)
			lines = append(lines, fmt.Sprintln(name, version.Revision, version.Updated, version.Expires, version.Author,
				version.Deleted, version.Labels, string(text)))
		}
	}
	for _, prefix := range prefixes {
		lines = append(lines, fmt.Sprintln(prefix, w.Exit("nyc", prefix), w.Exit("sfo", prefix)))
	}
	w.log.mu.Lock()
	defer w.log.mu.Unlock()
	return slices.Concat(lines, w.control.Warnings(), w.log.writes)
}

// twins is a server that is given patches, and one that is given their results whole.
type twins struct {
	*rand.Rand
	patched, put twin
	prefixes     []string
	plain        map[string]plainRanking
	outcomes     map[string]int
}

var twinSettings = map[string]string{"a": "priority 100 ttl 1m\n", "b": "priority 100\n", "c": "priority 50 ttl 2m\n"}

// randomPatch returns a patch's text, and makes the same change to a plain ranking.
func (w twins) randomPatch(plain plainRanking) string {
	changes, removed := plainRanking{}, ""
	for _, i := range w.Perm(len(w.prefixes))[:w.IntN(6)] {
		match := w.prefixes[i] + []string{"", "", "+"}[w.IntN(3)]
		if w.IntN(4) == 0 {
			removed += " " + match
			delete(plain, match)
			continue
		}
		changes[match] = []string{"east west", "west east", "west", "east blackhole"}[w.IntN(4)]
		plain[match] = changes[match]
	}
	return changes.rules() + "remove {" + removed + " }"
}

func (w twins) write(t *testing.T, name string) {
	ctx := ranking.WithAuthor(t.Context(), []string{"ann", "ann", "bob"}[w.IntN(3)])
	current, err := w.put.control.Rankings().Get(ctx, name)
	if err != nil {
		_, err := w.patched.control.PatchRanking(ctx, w.patched.patch(name, "remove {}"), ranking.Condition{})
		if !errors.Is(err, ranking.ErrNotFound) {
			t.Fatalf("a patch of no ranking gives %v", err)
		}
		w.plain[name] = plainRanking{}
		put(t, w.patched.control, w.patched.ranking(name, twinSettings[name]))
		put(t, w.put.control, w.put.ranking(name, twinSettings[name]))
		return
	}
	after := maps.Clone(w.plain[name])
	p := w.patched.patch(name, w.randomPatch(after))
	whole := w.put.ranking(name, twinSettings[name]+after.rules())

	got, gotErr := w.patched.control.PreviewPatch(ctx, p, views.Listing{})
	want, wantErr := w.put.control.PreviewRanking(ctx, whole, views.Listing{})
	if !reflect.DeepEqual(got, want) || outcomeOf(gotErr) != outcomeOf(wantErr) {
		t.Fatalf("the dry run gives %+v, %v, want %+v, %v", got, gotErr, want, wantErr)
	}

	patchIt, putIt := w.patched.control.PatchRanking, w.put.control.PutRanking
	if w.IntN(4) == 0 {
		patchIt, putIt = w.patched.control.ForcePatch, w.put.control.ForceRanking
	}
	condition := []ranking.Condition{
		{}, {}, {Exists: true}, {Absent: true}, ranking.IfRevision(current.Revision), ranking.IfRevision(current.Revision + 1),
	}[w.IntN(6)]
	_, gotErr = patchIt(ctx, p, condition)
	_, _, wantErr = putIt(ctx, whole, condition)
	if outcomeOf(gotErr) != outcomeOf(wantErr) {
		t.Fatalf("the patch gives %v, want %v", gotErr, wantErr)
	}
	w.outcomes[strings.Fields(outcomeOf(gotErr))[0]]++
	if gotErr == nil {
		w.plain[name] = after
	}
}

// outcomeOf leaves out the number of a rule, which a patch counts among its own.
func outcomeOf(err error) string {
	if invalid, is := errors.AsType[*ranking.InvalidError](err); is {
		return "invalid " + invalid.Cause
	}
	if tooMany, is := errors.AsType[*views.TooManyMovesError](err); is {
		return fmt.Sprint("max_moves ", *tooMany)
	}
	if errors.Is(err, ranking.ErrPrecondition) {
		return "precondition"
	}
	return fmt.Sprint(err)
}

func (w twins) step(t *testing.T, names []string) {
	name, dice := names[w.IntN(len(names))], w.IntN(30)
	if dice > 4 {
		w.write(t, name)
		return
	}
	for _, each := range []twin{w.patched, w.put} {
		switch dice {
		case 0:
			_ = each.control.DeleteRanking(t.Context(), name, ranking.Condition{}) // there may be none
		case 1:
			_, err := each.control.Suspend(t.Context(), "")
			each.Must(err)
		case 2, 3:
			each.Must(each.control.Resume(t.Context()))
		}
	}
	coretest.Pass(time.Duration(1+w.IntN(30)) * time.Second)
}

func TestAPatchDoesWhatAPutOfItsResultDoes(t *testing.T) {
	names := slices.Sorted(maps.Keys(twinSettings))
	var prefixes []string
	for n := range 12 {
		prefixes = append(prefixes, fmt.Sprintf("203.0.%d.0/24", 110+n))
	}
	outcomes := map[string]int{}
	const file = undelayed + "\nmax_moves: 2\n"
	for seed := range uint64(2) {
		synctest.Test(t, func(t *testing.T) {
			w := twins{
				Rand: rand.New(rand.NewPCG(seed, 1)), patched: newTwin(t, file, prefixes), put: newTwin(t, file, prefixes),
				prefixes: prefixes, plain: map[string]plainRanking{}, outcomes: outcomes,
			}
			for step := range 120 {
				w.step(t, names)
				synctest.Wait()
				withPast := step%40 == 39
				got, want := w.patched.state(t, names, prefixes, withPast), w.put.state(t, names, prefixes, withPast)
				if !slices.Equal(got, want) {
					t.Fatalf("seed %d, step %d: patches give\n%s\nand puts give\n%s", seed, step, got, want)
				}
				last := w.patched.control.lastRead()
				afresh := ranking.IndexOf(last.effective.InForce())
				if changed := slices.Collect(last.instructions.Rules.Changed(afresh)); changed != nil {
					t.Fatalf("seed %d, step %d: the index is wrong for %v", seed, step, changed)
				}
			}
		})
	}
	if outcomes["<nil>"] == 0 || outcomes["max_moves"] == 0 || outcomes["precondition"] == 0 {
		t.Errorf("the writes did not meet every guard: %v", outcomes)
	}
}

func TestAPatchMustFitThePEsModes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newTwin(t, coretest.Edit(undelayed, "name: sfo,", "name: sfo, mode: overlay,"), nil)
		put(t, w.control, w.ranking("r", plainRanking{dest: "east"}.rules()))
		p := w.patch("r", plainRanking{"10.0.0.0/8": "east", "11.0.0.0/8": "blackhole"}.rules())
		_, err := w.control.ForcePatch(t.Context(), p, ranking.Condition{})
		if invalid, is := errors.AsType[*ranking.InvalidError](err); !is || invalid.Rule != 1 {
			t.Errorf("got %v", err)
		}
	})
}

func TestPatchesAtOneTimeAreAllKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, want := newTwin(t, undelayed, nil), plainRanking{dest: "west"}
		put(t, w.control, w.ranking("r", want.rules()))
		var writers sync.WaitGroup
		for n := range 20 {
			match := fmt.Sprintf("%d.0.0.0/8", 100+n)
			want[match] = "east"
			p := w.patch("r", plainRanking{match: "east"}.rules())
			writers.Go(func() {
				if _, err := w.control.PatchRanking(t.Context(), p, ranking.Condition{}); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		got, err := w.control.Rankings().Get(t.Context(), "r")
		if err != nil || !got.Ranking.Equal(w.ranking("r", want.rules())) {
			t.Errorf("got %+v, %v", got.Ranking.Document(nil), err)
		}
	})
}

func TestAPatchFollowsARouterToItsNewAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, want := newTwin(t, undelayed, nil), plainRanking{"10.0.0.0/8": "west east"}
		put(t, w.control, w.ranking("r", want.rules()))
		// The two CEs swap their addresses, so the stored ones now stand for the wrong CE.
		w.Reload(coretest.Edit(undelayed, "100.1, asn: 64601, pe: nyc", "100.5, asn: 64601, pe: sfo",
			"100.5, asn: 64602, pe: sfo", "100.1, asn: 64602, pe: nyc"))
		for _, match := range []string{"11.0.0.0/8", "12.0.0.0/8"} {
			want[match] = "east west"
			p := w.patch("r", plainRanking{match: want[match]}.rules())
			_, err := w.control.PatchRanking(t.Context(), p, ranking.Condition{})
			w.Must(err)
			got, err := w.control.Rankings().Get(t.Context(), "r")
			if err != nil || !got.Ranking.Equal(w.ranking("r", want.rules())) {
				t.Errorf("got %+v, %v", got.Ranking.Document(w.Layout().Network), err)
			}
		}
	})
}

func TestASuspensionLiftsARankingThatIsLargerThanTheTable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, large := newTwin(t, undelayed, []string{dest}), plainRanking{dest: "west"}
		for n := range 10 {
			large[fmt.Sprintf("%d.0.0.0/8", 10+n)] = "west"
		}
		put(t, w.control, w.ranking("r", large.rules()))
		w.ExpectExit("nyc", dest, "west")
		_, err := w.control.Suspend(t.Context(), "")
		w.Must(err)
		w.ExpectExit("nyc", dest, "east")
	})
}
