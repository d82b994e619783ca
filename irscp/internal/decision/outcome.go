package decision

import "slices"

// Outcome is the choice of every PE from one shortlist.
type Outcome struct {
	Shortlist Shortlist
	// Choices is by PE: a link, NoLink or UnknownLink.
	Choices []Link
	Steered Steering
}

// Choose makes every PE's choice. The outcome shares no memory with the shortlist.
func (n *Network) Choose(s *Shortlist) (o Outcome) {
	n.ChooseInto(&o, s)
	return o
}

// ChooseInto is Choose in the memory of an outcome that is done with.
func (n *Network) ChooseInto(o *Outcome, s *Shortlist) {
	o.Shortlist.copy(s)
	o.Choices, o.Steered = slices.Grow(o.Choices[:0], len(n.PEs))[:len(n.PEs)], nil
	c := n.newChooser(s)
	for pe := range PE(len(n.PEs)) {
		o.Choices[pe] = c.choose(pe)
		if n.steers(s, pe) && o.Choices[pe] != NoLink {
			o.Steered = o.Steered.With(pe)
		}
	}
}

// steers reports whether a PE that has a choice is sent it as an override.
func (n *Network) steers(s *Shortlist, pe PE) bool {
	return n.TakesOverrides(pe, s.family) && s.departs() && !s.unsteered
}

// Steering says which PEs in overlay mode must be made to take their choice, and not left to choose.
// It is nil if none must.
type Steering []bool

// Has reports whether the PE is steered.
func (s Steering) Has(pe PE) bool { return int(pe) < len(s) && s[pe] }

// With adds a PE, in the way of append.
func (s Steering) With(pe PE) Steering {
	s = append(s, make(Steering, max(0, int(pe)+1-len(s)))...)
	s[pe] = true
	return s
}
