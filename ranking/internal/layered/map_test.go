package layered

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// version is a Map beside its naive twin.
type version struct {
	Map[int]
	naive map[Key]int
}

func keyOf(n int) Key { return Key{High: uint64(n % 7), Middle: uint64(n % 11), Low: uint64(n)} }

func (v version) with(changes map[Key]int) version {
	run, naive := new(Run[int]), maps.Clone(v.naive)
	for _, key := range slices.SortedFunc(maps.Keys(changes), Key.Compare) {
		run.Add(key, changes[key])
		naive[key] = changes[key]
	}
	maps.DeleteFunc(naive, func(_ Key, value int) bool { return value == 0 })
	return version{v.With(run), naive}
}

func TestEveryVersionAgreesWithAPlainMap(t *testing.T) {
	const keys = 2000
	random := rand.New(rand.NewPCG(1, 2))
	versions := []version{{naive: map[Key]int{}}}
	recent := func() version { return versions[max(0, len(versions)-1-random.IntN(3)*random.IntN(3))] }
	deepest := 0
	for range 400 {
		changes := map[Key]int{}
		for range 1 << random.IntN(1+random.IntN(12)) {
			changes[keyOf(random.IntN(keys))] = random.IntN(4)
		}
		v, old := recent().with(changes), recent()
		versions, deepest = append(versions, v), max(deepest, len(v.runs))
		if !maps.Equal(maps.Collect(v.All()), v.naive) {
			t.Fatal("All differs from the plain map")
		}
		var order []Key
		listed, _ := v.Differences(old.Map)
		for key := range listed {
			order = append(order, key)
		}
		differences := maps.Collect(listed)
		if !slices.IsSortedFunc(order, Key.Compare) || len(order) != len(differences) {
			t.Fatalf("the differences are not in order: %v", order)
		}
		for n := range keys {
			key := keyOf(n)
			want := Difference[int]{old.naive[key], v.naive[key]}
			got, listed := differences[key]
			if v.Get(key) != want.Is || listed != (want.Was != want.Is) || listed && got != want {
				t.Fatalf("%v is %d with the difference %v, want %v", key, v.Get(key), got, want)
			}
		}
	}
	if deepest < 2 {
		t.Errorf("no version had more than %d runs", deepest)
	}
}

func TestWhatIsReplacedOrRemovedDoesNotPileUp(t *testing.T) {
	const present = 1000
	var m Map[int]
	for n := range 30 * present {
		run := new(Run[int])
		if n >= present {
			run.Add(Key{Low: uint64(n - present)}, 0)
		}
		run.Add(Key{Low: uint64(n)}, 1)
		m = m.With(run)
		held := m.recentRun().Len()
		for _, run := range m.runs {
			held += run.Len()
		}
		if held > present*5/4 {
			t.Fatalf("after %d changes, it holds %d keys for %d", n, held, present)
		}
	}
}

func TestChangesThatAreThrownAwayShareALargeMerge(t *testing.T) {
	change := func(m Map[int], first, count int) Map[int] {
		run := new(Run[int])
		for n := first; n < first+count; n++ {
			run.Add(Key{Low: uint64(n)}, 1)
		}
		return m.With(run)
	}
	const present = 20_000
	m, merges := change(Map[int]{}, 0, present), 0
	for n := present; n < 2*present; n += maxRecent + 1 {
		lowest := m.runs[0]
		one, another := change(m, n, maxRecent+1), change(m, 3*present, 1)
		differences, room := another.Differences(m)
		if one.runs[0] != another.runs[0] || room != 1 || len(maps.Collect(differences)) != 1 {
			t.Fatalf("with %d keys, two changes made a merge each, or one is compared by %d keys", n, room)
		}
		if one.runs[0] != lowest {
			merges++
		}
		m = one
	}
	if merges == 0 {
		t.Error("the lowest run was never merged")
	}
}
