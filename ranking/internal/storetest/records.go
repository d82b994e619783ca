package storetest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

// Story returns a name's history, newest first, each version as "PRIORITY by AUTHOR" or "deleted by AUTHOR".
// A directive has its reason, or else its kind, in place of the priority.
func Story(t testing.TB, store ranking.Store, name string) string {
	t.Helper()
	history, err := store.History(t.Context(), name)
	if err != nil && !errors.Is(err, ranking.ErrNotFound) {
		t.Fatal(err)
	}
	CheckVersions(t, store, name, history)
	var versions []string
	for _, rec := range history {
		var what string
		switch {
		case rec.Deleted:
			what = "deleted"
		case rec.Directive != nil:
			what = cmp.Or(rec.Directive.Reason, string(rec.Directive.Kind))
		default:
			what = fmt.Sprint(rec.Ranking.Priority)
		}
		versions = append(versions, strings.TrimSuffix(what+" by "+rec.Author, " by "))
	}
	return strings.Join(versions, ", ")
}

// CheckVersions requires that a name's listing agree with its history.
func CheckVersions(t testing.TB, store ranking.Store, name string, history []ranking.Record) {
	t.Helper()
	listed, err := store.Versions(t.Context(), name)
	if err != nil && !errors.Is(err, ranking.ErrNotFound) {
		t.Fatal(err)
	}
	if !slices.EqualFunc(listed, history, func(v ranking.Version, rec ranking.Record) bool { return v == rec.Version() }) {
		t.Fatalf("the versions of %s are listed as %+v, and its history is %+v", name, listed, history)
	}
}

func (s *subject) wantStory(name, want string) {
	s.Helper()
	if got := Story(s, s.store, name); got != want {
		s.Fatalf("the history of %s is %q, want %q", name, got, want)
	}
}

func (s *subject) as(author string) context.Context { return ranking.WithAuthor(s.Context(), author) }

func authors(s *subject) {
	for _, author := range []string{"", "ann", "ann", "bob"} {
		rec, _, err := s.store.Put(s.as(author), Ranking(s, "a", 1), ranking.Condition{})
		if s.must(err); rec.Author != author {
			s.Fatalf("the author is %q, want %q", rec.Author, author)
		}
	}
	s.restart()
	rec, err := s.store.Get(s.Context(), "a")
	if s.must(err); rec.Author != "bob" {
		s.Fatalf("after a restart, the author is %q", rec.Author)
	}
	_, err = s.store.Delete(s.as("cy"), "a", ranking.Condition{})
	s.must(err)
	s.wantStory("a", "deleted by cy, 1 by bob, 1 by ann, 1")
}

func directives(s *subject) {
	s.put("a", 1)
	last := ranking.NewSuspension("second")
	last.TTL = time.Hour
	for _, directive := range []*ranking.Directive{ranking.NewSuspension("first"), last, last} {
		_, _, err := s.store.Put(s.as("ann"), directive, ranking.Condition{})
		s.must(err)
	}
	for _, malformed := range []ranking.Content{
		&ranking.Ranking{Name: last.Name},
		&ranking.Directive{Name: "a", Kind: ranking.Suspend},
		&ranking.Directive{Name: "@other", Kind: "other"},
		&ranking.Directive{Name: last.Name, Kind: ranking.Suspend, TTL: -time.Second},
		ranking.NewSuspension(strings.Repeat("x", ranking.MaxReasonSize+1)),
	} {
		_, _, err := s.store.Put(s.Context(), malformed, ranking.Condition{})
		if _, refused := errors.AsType[*ranking.InvalidError](err); !refused {
			s.Fatalf("putting %+v: %v", malformed, err)
		}
	}
	s.restart()
	snapshot, err := s.store.Snapshot(s.Context())
	s.must(err)
	found := snapshot.Directives(ranking.Suspend)
	if len(snapshot.Rankings()) != 1 || len(found) != 1 ||
		!found[0].Directive.Equal(last) || found[0].Expires.IsZero() {
		s.Fatalf("after a restart, the store holds %+v", snapshot)
	}
	s.remove(last.Name)
	s.wantStory(last.Name, "deleted, second by ann, first by ann")
}

func importing(s *subject) {
	then := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	version := func(name string, priority int) ranking.Record {
		return ranking.Record{Ranking: Ranking(s, name, priority), Updated: then, Expires: then.AddDate(100, 0, 0), Author: "ann"}
	}
	for _, versions := range [][]ranking.Record{
		{version("a", 1), version("a", 2)},
		{version("b", 3), {Ranking: &ranking.Ranking{Name: "b"}, Deleted: true, Author: "bob"}},
	} {
		past := func(yield func(ranking.Record, error) bool) { yield(versions[0], nil) }
		_, err := s.store.Import(s.Context(), past, versions[1:])
		s.must(err)
	}
	s.restart()
	want := version("a", 2)
	want.Revision = 2
	s.wantSnapshot(4, want)
	s.wantStory("a", "2 by ann, 1 by ann")
	s.wantStory("b", "deleted by bob, 3 by ann")
}

// importingAtOnce changes more names than one flat transaction of etcd's could.
func importingAtOnce(s *subject) {
	const count = 70
	gone := s.put("gone", 1)
	latest := []ranking.Record{ranking.Deletion("gone")}
	for i := range count {
		latest = append(latest, Ranking(s, fmt.Sprint("r", i), i).Record())
	}
	first := make(chan ranking.Snapshot)
	go func() {
		_ = s.store.Wait(s.Context(), 1)
		snapshot, _ := s.store.Snapshot(s.Context())
		first <- snapshot
	}()
	outdated := gone
	outdated.Revision++
	if _, err := s.store.Import(s.Context(), nil, latest, outdated); !errors.Is(err, ranking.ErrPrecondition) {
		s.Fatalf("an import that depends on another version gives %v", err)
	}
	revision, err := s.store.Import(s.Context(), nil, latest, gone)
	s.must(err)
	if seen := <-first; seen.Revision != revision || len(seen.Records) != count {
		s.Fatalf("a reader saw %d rankings at revision %d of %d", len(seen.Records), seen.Revision, revision)
	}
	s.restart()
	s.wantStory("gone", "deleted, 1")
	s.wantStory("r69", "69")
}

func labels(s *subject) {
	named := func(name string) ranking.Labels {
		return ranking.Labels{{Egress: egress.Origin(netip.MustParseAddr("127.0.2.1")), Name: name}}
	}
	put := func(priority int, name string) ranking.Record {
		rec, _, err := s.store.Put(s.as("ann"),
			ranking.Labelled{Content: Ranking(s, "a", priority), Labels: named(name)}, ranking.Condition{})
		s.must(err)
		return rec
	}
	want := func(revision ranking.Revision, rec ranking.Record, name string) {
		s.Helper()
		s.restart()
		s.wantSnapshot(revision, rec)
		got, err := s.store.Get(s.Context(), "a")
		s.must(err)
		if got.Author != "ann" || !slices.Equal(got.Labels, named(name)) {
			s.Fatalf("the record is %+v, want the label %s", got, name)
		}
	}
	old := put(1, "first")
	want(1, old, "first")
	put(2, "second")
	renewed := put(2, "renewed")
	want(3, renewed, "renewed")

	s.want(s.store.Relabel(s.Context(), old), ranking.ErrPrecondition)
	renewed.Labels = named("relabelled")
	s.must(s.store.Relabel(s.Context(), renewed))
	want(4, renewed, "relabelled")
	s.wantStory("a", "2 by ann, 1 by ann")
	past, err := s.store.At(s.Context(), "a", old.Revision)
	s.must(err)
	if !slices.Equal(past.Labels, named("first")) {
		s.Fatalf("the past version has the labels %v", past.Labels)
	}
}
