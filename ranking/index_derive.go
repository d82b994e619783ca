package ranking

import (
	"cmp"
	"maps"
	"slices"

	"github.com/irscp/irscp/ranking/internal/layered"
)

// Derive returns what IndexOf would, at a cost that follows how much the records' rankings differ from those
// in x. A ranking with the same pointer costs next to nothing, and a patched one what its patches did.
func (x *Index) Derive(records []Record) *Index {
	rankings := make([]*Ranking, len(records))
	for i, record := range records {
		rankings[i] = record.Ranking
	}
	return cmp.Or(x, noRankings).derive(rankings)
}

// Holds reports whether x is the index of the records' very rankings. A nil one is not.
func (x *Index) Holds(records []Record) bool {
	differs := func(record Record) bool { return x.rankings[record.Name()] != record.Ranking }
	return x != nil && len(x.rankings) == len(records) && !slices.ContainsFunc(records, differs)
}

func (x *Index) derive(rankings []*Ranking) *Index {
	byName := make(map[string]*Ranking, len(rankings))
	for _, r := range rankings {
		byName[r.Name] = r
	}
	if maps.Equal(byName, x.rankings) {
		return x
	}
	edit := indexEdit{Index: new(*x), orders: x.pool.edit(), shared: map[claim]*claim{}, latest: new(claim)}
	for name, was := range x.rankings {
		// A new priority changes every claim, so that ranking leaves and enters again.
		if is := byName[name]; is == nil || is.Priority != was.Priority {
			edit.replace(name, was, nil)
		}
	}
	for _, is := range rankings {
		switch was := x.rankings[is.Name]; {
		case was == nil || was.Priority != is.Priority:
			edit.replace(is.Name, nil, is)
		case was != is:
			edit.replace(is.Name, was, is)
		}
	}
	edit.rankings = byName
	edit.pool, _, _ = edit.orders.finish()
	return edit.Index
}

// indexEdit changes a copy of an index.
type indexEdit struct {
	*Index
	orders *poolEdit
	// shared holds the claims that it has made, and latest is the last of them that was asked for.
	shared map[claim]*claim
	latest *claim
}

// replace swaps the claims of one version of a ranking for those of another. Either may be nil.
func (e *indexEdit) replace(name string, was, is *Ranking) {
	differences, room := is.meaning().Differences(was.meaning())
	changes := layered.NewRun[*claim](room)
	for key, orders := range differences {
		if orders.Was.same(orders.Is) {
			continue
		}
		before := e.claims.Get(key)
		after := before
		if orders.Was != nil {
			e.orders.release(orders.Was)
			after = e.without(after, name)
		}
		if orders.Is != nil {
			hit := Hit{Ranking: name, Orders: e.orders.take(orders.Is)}
			after = e.with(after, claim{Hit: hit, priority: is.Priority})
		}
		if before == nil {
			e.count(matchOf(key), 1)
		} else if after == nil {
			e.count(matchOf(key), -1)
		}
		changes.Add(key, after)
	}
	e.claims = e.claims.With(changes)
}

// without returns a list of claims but for that of one ranking, which it must have.
func (e *indexEdit) without(list *claim, name string) *claim {
	if list.Ranking == name {
		return list.next
	}
	return e.ahead(*list, e.without(list.next, name))
}

// with returns a list of claims with one more: by the highest priority, and then the lowest name.
func (e *indexEdit) with(list *claim, c claim) *claim {
	if list == nil || c.priority > list.priority || c.priority == list.priority && c.Ranking < list.Ranking {
		return e.ahead(c, list)
	}
	return e.ahead(*list, e.with(list.next, c))
}

// ahead returns the list that has one claim ahead of some others.
func (e *indexEdit) ahead(c claim, rest *claim) *claim {
	c.next = rest
	if c == *e.latest {
		return e.latest
	}
	e.latest = e.shared[c]
	if e.latest == nil {
		e.latest = new(c)
		e.shared[c] = e.latest
	}
	return e.latest
}

func (e *indexEdit) count(match Match, step int32) {
	e.matches += int(step)
	if family := &e.families[familyOf(match.Prefix)]; match.More {
		family.more[match.Prefix.Bits()] += step
		family.covering += step
	} else {
		family.exact[match.Prefix.Bits()] += step
	}
}
