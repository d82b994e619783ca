package ranking

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/irscp/irscp/egress"
)

// Fit is a stored ranking as it bears on one version of the network file.
type Fit struct {
	// Followed has the routers' present addresses. It is what users are shown.
	Followed *Ranking
	// InForce is Followed without the blackhole of each rule that has lost an egress ahead of it.
	// Nobody asked that an edit of the file take those prefixes away.
	InForce *Ranking
	// Lost names the routers that the ranking does not follow: egresses first, then PEs.
	Lost []string
}

// Fit follows a record's ranking through the changes of the network file since it was put.
func (r *Roster) Fit(record Record) Fit {
	followed, found := r.place(record)
	fit := Fit{Followed: followed, InForce: followed, Lost: lost(record.routers(), record.labelsByEgress(), found)}
	if len(fit.Lost) > 0 {
		fit.InForce = withoutBlackholesBehind(followed, func(id egress.ID) bool {
			_, exists := r.byID[id]
			return !exists
		})
	}
	return fit
}

// Until returns the fit for a reload from its roster to the next. The sessions that
// the next one lacks are about to end, so the blackholes behind their egresses must be gone already.
func (f Fit) Until(roster, next *Roster) Fit {
	present := f.InForce.Record()
	present.Labels = roster.Labels(present)
	_, staying := next.place(present)
	f.InForce = withoutBlackholesBehind(f.InForce, func(id egress.ID) bool {
		_, stays := staying[id]
		return !stays
	})
	return f
}

// place returns a record's ranking at its routers' present addresses, and where it has found those.
func (r *Roster) place(record Record) (*Ranking, places) {
	ids := record.routers()
	found := r.locate(ids, record.labelsByEgress())
	followed, err := r.follow(record.Ranking, ids, found)
	if err != nil {
		// The orders break RC-2 with a CE at another PE, so they go on without it.
		maps.DeleteFunc(found, func(was, is egress.ID) bool { return is.PE != found[egress.Origin(was.PE)].PE })
		followed, err = r.follow(record.Ranking, ids, found)
	}
	if err != nil {
		return &Ranking{Name: record.Name(), Priority: record.Ranking.Priority, TTL: record.TTL()}, nil
	}
	return followed, found
}

func lost(ids []egress.ID, labels map[egress.ID]Label, found places) []string {
	var links, pes []string
	for _, id := range ids {
		if _, is := found[id]; is {
			continue
		}
		name, list := id.String(), &links
		if id.IsOrigin() {
			name, list = id.PE.String(), &pes
		}
		if label := labels[id]; label.Name != "" {
			name += " (" + label.Name + ")"
		}
		*list = append(*list, name)
	}
	return append(links, pes...)
}

// follow gives the routers their present addresses. One that has left keeps its own, unless that is another's now.
func (r *Roster) follow(stored *Ranking, ids []egress.ID, found places) (*Ranking, error) {
	// A document has a PE both as an address and as an egress. No new word means that the old one goes.
	words := map[string]string{}
	for _, id := range ids {
		place, is := found[id]
		if _, occupied := r.byID[id]; place == id || !is && !occupied {
			continue
		}
		words[id.String()] = place.String()
		if id.IsOrigin() {
			words[id.PE.String()] = addressOrNothing(place.PE)
		}
	}
	if len(words) == 0 {
		return stored, nil
	}
	doc := stored.Document(nil)
	for _, rule := range doc.Rules {
		if aheadOfBlackhole(rule, func(word string) bool { return isDropped(words, word) }) {
			dropBlackhole(rule)
		}
		for i, order := range rule.Orders {
			rule.Orders[i] = DocumentOrder{PEs: reword(order.PEs, words), Egresses: reword(order.Egresses, words)}
		}
	}
	return resolveRest(stored.Name, doc)
}

func addressOrNothing(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return address.String()
}

func isDropped(words map[string]string, word string) bool {
	replacement, listed := words[word]
	return listed && replacement == ""
}

func reword(list []string, words map[string]string) []string {
	list = slices.DeleteFunc(list, func(word string) bool { return isDropped(words, word) })
	for i, word := range list {
		list[i] = cmp.Or(words[word], word)
	}
	return list
}

// withoutBlackholesBehind keeps the ranking consistent, since the egresses behind a blackhole are checked too.
func withoutBlackholesBehind(followed *Ranking, isMissing func(egress.ID) bool) *Ranking {
	if !followed.mentions.any(func(m mention) bool { return m.egress == egress.Blackhole }) {
		return followed
	}
	missing := map[string]bool{}
	for _, id := range followed.Record().routers() {
		if isMissing(id) {
			missing[id.String()] = true
		}
	}
	if len(missing) == 0 {
		return followed
	}
	doc, changed := followed.Document(nil), false
	for _, rule := range doc.Rules {
		if aheadOfBlackhole(rule, func(word string) bool { return missing[word] }) {
			dropBlackhole(rule)
			changed = true
		}
	}
	if !changed {
		return followed
	}
	lifted, _ := resolveRest(followed.Name, doc) // fewer egresses can break neither constraint
	return cmp.Or(lifted, followed)
}

// aheadOfBlackhole reports whether some order has such an egress, and blackhole behind it.
func aheadOfBlackhole(rule DocumentRule, such func(egress string) bool) bool {
	return slices.ContainsFunc(rule.Orders, func(order DocumentOrder) bool {
		at := slices.IndexFunc(order.Egresses, isBlackhole)
		return at >= 0 && slices.ContainsFunc(order.Egresses[:at], such)
	})
}

func isBlackhole(word string) bool { return word == egress.Blackhole.String() }

func dropBlackhole(rule DocumentRule) {
	for i := range rule.Orders {
		rule.Orders[i].Egresses = slices.DeleteFunc(rule.Orders[i].Egresses, isBlackhole)
	}
}

// resolveRest leaves out the rules that have no egress left.
func resolveRest(name string, doc *Document) (*Ranking, error) {
	doc.Rules = slices.DeleteFunc(doc.Rules, func(rule DocumentRule) bool { return len(rule.Orders[0].Egresses) == 0 })
	return Resolve(name, doc, nil)
}

// FollowDirective returns a record's directive with its routers' present addresses. Its name stays as it is stored.
func (r *Roster) FollowDirective(record Record) *Directive {
	found, followed := r.locate(record.routers(), record.labelsByEgress()), *record.Directive
	if followed.Drain != nil {
		target := *followed.Drain
		target.Egress = cmp.Or(found[target.Egress], target.Egress)
		followed.Drain = &target
	}
	if followed.Discard != nil {
		target := *followed.Discard
		target.PEs = slices.Clone(target.PEs)
		for i, pe := range target.PEs {
			target.PEs[i] = cmp.Or(found[egress.Origin(pe)].PE, pe)
		}
		followed.Discard = &target
	}
	return &followed
}

// DrainsAnother reports whether a record is the drain of a CE that has left, and whose address is another's.
func (r *Roster) DrainsAnother(record Record) bool {
	if record.Directive == nil || record.Directive.Drain == nil {
		return false
	}
	_, occupied := r.byID[record.Directive.Drain.Egress]
	return occupied && len(r.locate(record.routers(), record.labelsByEgress())) == 0
}
