package decision

import "github.com/irscp/irscp/irscp/internal/wire"

// Scope says which of a prefix's routes can bear on its decision, and why.
type Scope uint8

// With any scope but EgressSetOnly, a route of any preference may change the decision.
const (
	// NoEgressSet means that some IGP partition has no usable route, and would take whatever came.
	NoEgressSet Scope = iota
	// EgressSetOnly means that a route which is worse than the egress set changes nothing.
	EgressSetOnly
	// DrainedInUse means that some partition has only drained routes, which any other would beat.
	DrainedInUse
	// ByOverride means that the rule, or one that was tried before it, may choose a route however poor it is.
	ByOverride
	// ByModule means that a decision module decides, for which a path of any length may be the best from somewhere.
	ByModule
	// Contingent means what it does in a Shortlist.
	Contingent
)

// Basis is what a table remembers of a decision, to tell which later routes need another. It takes
// eight bytes, since each prefix has one. The zero value is that of a prefix with no route.
type Basis struct {
	preferenceHigh uint32
	preferenceLow  uint16
	Scope          Scope
	// LostOnMED is true if some route is outside the egress set only for its MED, and so may return to it.
	LostOnMED bool
}

// BasisOf returns the basis of a decision that read only an egress set of that preference.
func BasisOf(p Preference) Basis {
	return Basis{preferenceHigh: uint32(p >> 16), preferenceLow: uint16(p), Scope: EgressSetOnly}
}

// Preference returns that of the egress set. If the IGP is split, it is the lowest of any partition's.
func (b *Basis) Preference() Preference {
	return Preference(b.preferenceHigh)<<16 | Preference(b.preferenceLow)
}

// Ordinary reports whether a CE's route asks for nothing but a place in the egress set.
func (n *Network) Ordinary(attrs wire.Attrs) bool {
	return advertised(attrs) && (len(n.Modules) == 0 || !n.asksForModule(attrs))
}

// AppendJoined appends an egress set with one more link.
func (n *Network) AppendJoined(list, set []Option, link Link) []Option {
	at := 0
	for at < len(set) && n.Links[set[at].Link].Position < n.Links[link].Position {
		at++
	}
	return append(append(append(list, set[:at]...), Option{link, true}), set[at:]...)
}

// PartedByMED reports whether one of two equally preferred routes, in one partition, beats the other on its MED.
func PartedByMED(a, b wire.Attrs) bool {
	return a.MED() != b.MED() && a.Path().First() == b.Path().First()
}

// MEDs sums up some routes, so that PartedByMED can mostly be ruled out without reading them. The zero value has none.
type MEDs struct {
	// firstAS begins all their paths, unless there are severalASes.
	firstAS                       uint32
	anyRoute, severalASes, anyMED bool
}

// Note adds a route.
func (m *MEDs) Note(attrs wire.Attrs) {
	first := attrs.Path().First()
	m.severalASes = m.severalASes || m.anyRoute && first != m.firstAS
	m.firstAS, m.anyRoute, m.anyMED = first, true, m.anyMED || attrs.MED() != 0
}

// MayPart is false only if none of these routes is PartedByMED from any of the others.
func (m *MEDs) MayPart(others *MEDs) bool {
	return (m.anyMED || others.anyMED) && (m.severalASes || others.severalASes || m.firstAS == others.firstAS)
}

// ComparesAlike reports whether two routes at one CE's link fare alike in the egress set.
func ComparesAlike(a, b wire.Attrs) bool {
	return PreferenceOf(a) == PreferenceOf(b) && a.MED() == b.MED() && a.Path().First() == b.Path().First() &&
		advertised(a) == advertised(b)
}
