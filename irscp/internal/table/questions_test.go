package table

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// fingerprint hashes all the memory that a value leads to, but for what is behind interfaces and functions.
func fingerprint(v reflect.Value) (sum uint64) {
	mix := func(part uint64) { sum = (sum ^ part + 1) * 0x9e3779b97f4a7c15 }
	switch kind := v.Kind(); {
	case v.CanInt():
		mix(uint64(v.Int()))
	case v.CanUint():
		mix(v.Uint())
	case v.Type() == reflect.TypeFor[*ranking.Index]():
		mix(uint64(v.Pointer())) // it never changes, and its tree has cycles
	case kind == reflect.Pointer && !v.IsNil():
		mix(uint64(v.Pointer()))
		mix(fingerprint(v.Elem()))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			mix(fingerprint(v.Field(i)))
		}
	case kind == reflect.Slice || kind == reflect.Array:
		// The slabs are large and nearly empty, and so small a table fills only their beginnings.
		for i := range min(v.Len(), 256) {
			mix(fingerprint(v.Index(i)))
		}
	case kind == reflect.Map:
		for key, value := range v.Seq2() {
			sum += fingerprint(key) ^ fingerprint(value)
		}
	case kind == reflect.Bool || kind == reflect.String || v.CanFloat():
		for _, r := range fmt.Sprint(v) {
			mix(uint64(r))
		}
	}
	return sum
}

// ask puts every question to the table.
func (w *world) ask(link decision.Link, change *RuleChange) {
	drained := w.CopyNetwork().ServingAll(w.Paths())
	drained.Links[link].Drained = true
	supposed := func(id rib.PrefixID) { w.surveyIn(drained).Choices(id, change.rules) }
	finish(w.ScanAffected(change, sliceLength, supposed))
	finish(sweep(w.PrefixesOf([]decision.Link{link}), supposed))
	finish(w.Scan(func(id rib.PrefixID) {
		w.Explain(id, 0)
		w.ExplainOthers(id, []decision.PE{3}, w.Paths())
		w.Survey(nil).Exits(id, new(decision.Exits))
		w.Survey(w.Paths()).Choices(id, w.Rules())
		w.AppendCandidates(nil, w.CopyNetwork(), id) // as a what-if does
		_ = slices.Collect(w.Offers(id))
	}))
}

// spy is a scorer that lets a test look at the table in the middle of a decision.
type spy struct {
	decision.LatencyHops
	look func()
}

func (s *spy) Score(from egress.ID, attrs wire.Attrs) decision.Score {
	s.look()
	return s.LatencyHops.Score(from, attrs)
}

// Looking only afterwards would miss a question that changes the table and puts it back.
func TestAQuestionNeverWritesToTheTable(t *testing.T) {
	t.Parallel()
	scorer := &spy{LatencyHops: latencyHops()}
	w, looksWithin := newWorld(t, 2, scorer), 0
	for range 20 {
		scorer.look = func() {}
		before := fingerprint(reflect.ValueOf(w.Table))
		for range 30 {
			w.happen()
		}
		want := fingerprint(reflect.ValueOf(w.Table))
		if want == before {
			t.Fatal("the fingerprint misses changes")
		}
		check := func() {
			if fingerprint(reflect.ValueOf(w.Table)) != want {
				t.Fatal("a question has changed the table")
			}
		}
		scorer.look = func() { check(); looksWithin++ }
		w.ask(w.someLink(), NewRuleChange(w.Rules(), w.someRankings()))
		check()
	}
	if looksWithin == 0 {
		t.Error("no question was watched while it ran")
	}
}

// Under the race detector, this finds any write at all.
func TestQuestionsCanRunSideBySide(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3, latencyHops())
	for range 20 {
		for range 30 {
			w.happen()
		}
		want := fingerprint(reflect.ValueOf(w.Table))
		link, change := w.someLink(), NewRuleChange(w.Rules(), w.someRankings())
		var askers sync.WaitGroup
		for range 2 {
			askers.Go(func() { w.ask(link, change) })
		}
		askers.Wait()
		if fingerprint(reflect.ValueOf(w.Table)) != want {
			t.Fatal("a question has changed the table")
		}
	}
}

func TestExplainPutsTheHeldRouteFirstAndTheTargetNext(t *testing.T) {
	t.Parallel()
	w, heldBack := newWorld(t, 4, latencyHops()), 0
	for range 5000 {
		w.happen()
		finish(w.Scan(func(id rib.PrefixID) {
			trace, held, target := w.Explain(id, 0), w.ChosenLink(id, 0), w.DecidedLink(id, 0)
			if trace.Held != held || trace.Target != target {
				t.Fatalf("the PE holds %d on its way to %d, and is explained by %+v", held, target, trace)
			}
			if held == target || held == decision.NoLink || target == decision.NoLink {
				return
			}
			heldBack++
			first, next := trace.Verdicts[0], trace.Verdicts[1]
			if first.Link != held || first.LostAt != decision.Won ||
				next.Link != target || next.LostAt != decision.Rollout {
				t.Fatalf("the PE holds %d on its way to %d, and the verdicts are %+v", held, target, trace.Verdicts)
			}
		}))
	}
	if heldBack == 0 {
		t.Error("no rollout held a choice back")
	}
}
