package decision

import (
	"slices"

	"github.com/irscp/irscp/egress"
)

// chooser makes each PE's choice from one shortlist.
type chooser struct {
	*Network
	*Shortlist
	// exits holds, under a decision module, the entrants that their own PEs take.
	exits []entrant
	// why is nil unless the choice is being explained.
	why *Explanation
}

func (n *Network) newChooser(s *Shortlist) chooser {
	c := chooser{Network: n, Shortlist: s}
	if s.module != noModule {
		c.exits = c.findExits()
	}
	return c
}

func (c *chooser) choose(pe PE) Link {
	choice := c.inPartition(pe)
	if choice == NoLink && !c.PEs[pe].Absent && c.Paths.Partitions() > 1 {
		return c.acrossBorder(pe)
	}
	return choice
}

func (c *chooser) inPartition(pe PE) Link {
	switch {
	case c.PEs[pe].Absent:
		return NoLink
	case c.takesUnadvertised(pe):
		return c.unadvertisedAt(pe)
	case c.module != noModule:
		return c.byScore(pe)
	case c.Orders != nil:
		return c.byRule(pe)
	}
	return c.hotPotato(pe, c.Options, c.PEs[pe].Served, c.why)
}

// agreedChoice is what every server knows of a PE's choice among its partition's options, even if it is not served.
// So it has no emergency exit, and is UnknownLink where hot potato needs the PE's distances.
func (c *chooser) agreedChoice(pe PE) Link {
	switch {
	case c.module != noModule:
		return c.bestExit(pe)
	case c.Orders != nil:
		choice, _ := c.ranked(pe)
		return choice
	}
	return c.hotPotato(pe, c.Options, false, nil)
}

// nearness is what hot potato compares of an exit.
type nearness struct {
	remote   bool
	position uint16
	distance egress.Distance
}

// nearnessOf leaves the distance at 0 unless it is measured.
func (n *Network) nearnessOf(pe PE, link Link, measured bool) nearness {
	l := &n.Links[link]
	near := nearness{remote: l.PE != pe, position: l.Position}
	if measured && near.remote {
		near.distance = n.distance(pe, link)
	}
	return near
}

// compare returns the step that parts two exits, and whether a wins it.
func (a nearness) compare(b nearness) (step Step, wins bool) {
	switch {
	case a.remote != b.remote:
		return OwnEgress, b.remote
	case a.distance != b.distance:
		return Distance, a.distance < b.distance
	}
	return EgressID, a.position < b.position
}

// hotPotato returns the PE's own egress, else the nearest, with ties going to the lowest ID.
// Measured says whether the distances from the PE are known.
func (n *Network) hotPotato(pe PE, options []Option, measured bool, why *Explanation) Link {
	choice, best, reached := NoLink, nearness{}, 0
	split := n.Paths.Partitions() > 1
	for _, o := range options {
		if split && !n.Reaches(pe, o.Link) {
			continue
		}
		reached++
		near := n.nearnessOf(pe, o.Link, measured)
		_, wins := near.compare(best)
		if wins || choice == NoLink {
			choice, best = o.Link, near
		}
	}
	if !measured && best.remote && reached > 1 {
		return UnknownLink
	}
	if why != nil {
		for _, o := range options {
			step, _ := n.nearnessOf(pe, o.Link, measured).compare(best)
			why.lose(o.Link, step, choice)
		}
	}
	return choice
}

// byRule follows the PE's order, unless that leads too far away.
func (c *chooser) byRule(pe PE) Link {
	choice, step := c.ranked(pe)
	c.loseListed(step, choice)
	if c.ballooned(pe, choice) {
		return c.emergencyExit(pe, choice)
	}
	return choice
}

// ranked returns the first option of the PE's order, else the egress set's lowest ID.
// It also returns the step at which the other options lose.
func (c *chooser) ranked(pe PE) (Link, Step) {
	for id := range c.Orders.Each(c.PEs[pe].Address) {
		if id == egress.Blackhole {
			return NoLink, Blackhole
		}
		if link := c.optionAt(id); link != NoLink && c.Reaches(pe, link) {
			return link, Rank
		}
	}
	for _, o := range c.Options {
		if o.InSet && c.Reaches(pe, o.Link) {
			return o.Link, EgressID
		}
	}
	return NoLink, Unreachable
}

// fewOptions is how many are looked through sooner than searched, since IDs are slow to put in order.
const fewOptions = 32

// optionAt returns the link of an egress that is an option, or NoLink.
func (c *chooser) optionAt(id egress.ID) Link {
	options := c.Options
	for len(options) > fewOptions {
		half := len(options) / 2
		if id.Compare(c.Links[options[half].Link].ID) < 0 {
			options = options[:half]
		} else {
			options = options[half:]
		}
	}
	for _, o := range options {
		if c.Links[o.Link].ID == id {
			return o.Link
		}
	}
	return NoLink
}

// loseListed explains the options that a rule passes over. One that is
// neither in the egress set nor in the order keeps the step at which BGP rejected it.
func (c *chooser) loseListed(step Step, winner Link) {
	if c.why == nil {
		return
	}
	for _, o := range c.Options {
		if o.InSet || slices.Contains(c.why.Order, c.Links[o.Link].ID) {
			c.why.lose(o.Link, step, winner)
		}
	}
}

// ballooned reports whether a ranked choice is too far away to use.
func (n *Network) ballooned(pe PE, choice Link) bool {
	if n.EmergencyDistance == 0 || !n.PEs[pe].Served || choice == NoLink || n.Local(pe, choice) {
		return false
	}
	return n.distance(pe, choice) > n.EmergencyDistance
}

// emergencyExit returns the nearest option that the PE's order allows. The PE that it leads to has an
// egress of its own, so that PE either exits locally or follows the ranking: one deflection at most.
func (c *chooser) emergencyExit(pe PE, ballooned Link) Link {
	order := c.Orders.For(c.PEs[pe].Address)
	allowed := slices.DeleteFunc(slices.Clone(c.Options), func(o Option) bool {
		obstructed := c.TakesOverrides(pe, c.family) && c.ObstacleAt(o.Link, c.family) != NoObstacle
		return obstructed || !c.eligible(o, order)
	})
	choice := c.hotPotato(pe, allowed, true, nil)
	if c.why != nil && choice != ballooned {
		c.loseListed(Blackhole, choice)
		c.hotPotato(pe, allowed, true, c.why)
		c.why.lose(ballooned, Emergency, choice)
		c.why.Ballooned = ballooned
	}
	return choice
}

// eligible reports whether an order can come to the option before it reaches blackhole.
func (n *Network) eligible(o Option, order []egress.ID) bool {
	for _, id := range order {
		if id == egress.Blackhole || id == n.Links[o.Link].ID {
			return id != egress.Blackhole
		}
	}
	return o.InSet
}
