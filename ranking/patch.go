package ranking

import (
	"context"
	"slices"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/usertext"
)

// PatchDocument is a change to some of a ranking's prefixes, as users write it.
type PatchDocument struct {
	// Rules give their prefixes new orders.
	Rules []DocumentRule `json:"rules,omitempty" yaml:"rules,omitempty"`
	// Remove holds the matches that are to have none. One that has none already is no fault.
	Remove []Match `json:"remove,omitempty" yaml:"remove,omitempty"`

	places       []rulePlaces // where ParsePatch found each rule
	removePlaces []usertext.Position
}

// Patch is a PatchDocument whose names are resolved and whose rules are consistent.
type Patch struct {
	// Name is that of the ranking.
	Name   string
	Rules  []Rule
	Remove []Match
}

// ResolvePatch is Resolve for a patch. Consistency is a matter of one rule, so it needs no ranking.
func ResolvePatch(name string, doc *PatchDocument, network *egress.Network) (*Patch, error) {
	return ResolvePatchContext(context.Background(), name, doc, network)
}

// ResolvePatchContext is ResolvePatch for a caller that may leave: it stops when ctx ends.
func ResolvePatchContext(
	ctx context.Context, name string, doc *PatchDocument, network *egress.Network,
) (*Patch, error) {
	ranked, err := ResolveContext(ctx, name, &Document{Rules: doc.Rules, places: doc.places}, network)
	if err != nil {
		return nil, err
	}
	if err := checkRemovals(doc.Remove, doc.removePlaces, ranked); err != nil {
		return nil, err
	}
	return &Patch{Name: name, Rules: ranked.Rules(), Remove: slices.Clone(doc.Remove)}, nil
}

func checkRemovals(removed []Match, places []usertext.Position, ranked *Ranking) error {
	if len(removed) > MaxPrefixes {
		return invalid(-1, usertext.Position{}, "%d prefixes are removed; the limit is %d", len(removed), MaxPrefixes)
	}
	for i, match := range removed {
		if err := match.check(); err != nil {
			return invalid(-1, element(places, i), "remove: %v", err)
		}
		if ranked.OrdersOf(match) != nil {
			return invalid(-1, element(places, i), "%s is both removed and in a rule", match)
		}
	}
	return nil
}

// Document is as Ranking.Document.
func (p *Patch) Document(network *egress.Network) *PatchDocument {
	return &PatchDocument{Rules: Spell(p.Rules, network), Remove: slices.Clone(p.Remove)}
}

// Apply returns the ranking as a patch leaves it, which is r itself if the patch changes nothing. Its cost follows
// the size of the patch. It refuses with an *InvalidError, as when the result would pass a limit.
//
// The result forgets how the rules were written: see Rules.
func (r *Ranking) Apply(p *Patch) (*Ranking, error) {
	ranked := New(p.Name, r.Priority, r.TTL, p.Rules)
	if err := ranked.Check(); err != nil {
		return nil, err
	}
	if err := checkRemovals(p.Remove, nil, ranked); err != nil {
		return nil, err
	}
	rules := append(slices.Clip(p.Rules), Rule{Prefixes: p.Remove})
	matches, err := sortMatches(rules, nil)
	if err != nil {
		return nil, err
	}
	next, changed := r.with(rules, matches)
	if !changed {
		return r, nil
	}
	patched := &Ranking{Name: r.Name, Priority: r.Priority, TTL: r.TTL, content: next, patched: true}
	if err := patched.Check(); err != nil {
		return nil, err
	}
	return patched, nil
}
