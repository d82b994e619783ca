package decision

import (
	"encoding/binary"
	"slices"

	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/ranking"
)

// Shortlist is all that the PEs' choices depend on, besides the network. Most prefixes share a few.
type Shortlist struct {
	// Options is in order of egress ID, and empty if the prefix has no route that may serve all PEs.
	Options []Option
	// Unadvertised holds, in order of egress ID, the routes with NO_ADVERTISE that win at their own PEs.
	Unadvertised []Link
	// Rules holds those that match the prefix, in the order in which they are tried.
	// Prefixes share a shortlist whatever the names of their rankings.
	Rules []ranking.Hit
	// Orders is the rule that applies, or nil. Skipped counts the Rules before it.
	Orders  *ranking.Orders
	skipped int
	// Originated is true if a PE that is up originates the prefix.
	Originated bool
	// Diverted is true if a drain keeps traffic from a route that BGP would let in, or if a report that a link is down
	// does so at a PE that keeps its CEs.
	Diverted bool
	// Contingent is true if any route may bear on the shortlist, even one that is no option:
	// some route has NO_ADVERTISE, the drains might have cost a PE its route, or overrides are in question.
	Contingent bool
	// unsteered is true if no override goes out although the choices depart from hot potato.
	// The family is set only where one may.
	unsteered bool
	family    wire.Family
	scoring
}

// reset empties all but the rule, and keeps the lists' memory.
func (s *Shortlist) reset() {
	s.Options, s.Unadvertised = s.Options[:0], s.Unadvertised[:0]
	s.Originated, s.Diverted, s.Contingent = false, false, false
	s.unsteered, s.family = false, 0
	s.scoring = scoring{entrants: s.entrants[:0]}
}

// Empty reports whether no PE has a route to choose.
func (s *Shortlist) Empty() bool { return len(s.Options) == 0 && len(s.Unadvertised) == 0 }

// Option is an egress that some PE might take.
type Option struct {
	Link Link
	// InSet is false for an egress that only an override or a decision module can choose.
	InSet bool
}

// InSet reports whether the link is in the egress set.
func (s *Shortlist) InSet(link Link) bool { return slices.Contains(s.Options, Option{link, true}) }

// departs reports whether anything but plain BGP has a say in the choices.
func (s *Shortlist) departs() bool { return s.Orders != nil || s.Diverted || s.module != noModule }

// The flags in the first byte of a key.
const (
	keyOriginated = 1 << iota
	keyDiverted
	keyScored
	keyContingent
	keyRuled
	keyUnsteered
)

// AppendKey appends bytes that are equal for two shortlists only if they have the same Outcome in every network.
func (s *Shortlist) AppendKey(key []byte) []byte {
	var flags byte
	if s.Originated {
		flags |= keyOriginated
	}
	if s.Diverted {
		flags |= keyDiverted
	}
	if s.module != noModule {
		flags |= keyScored
	}
	if s.Contingent {
		flags |= keyContingent
	}
	if len(s.Rules) > 0 {
		flags |= keyRuled
	}
	if s.unsteered {
		flags |= keyUnsteered
	}
	key = append(key, flags, byte(len(s.Options)), byte(len(s.Options)>>8))
	for _, o := range s.Options {
		number := o.Link
		if o.InSet {
			number |= MaxLinks
		}
		key = append(key, byte(number), byte(number>>8))
	}
	if s.Contingent {
		key = binary.AppendUvarint(append(key, byte(s.family)), uint64(len(s.Unadvertised)))
		for _, link := range s.Unadvertised {
			key = append(key, byte(link), byte(link>>8))
		}
	}
	if len(s.Rules) > 0 {
		key = s.appendRules(key)
	}
	if s.module != noModule {
		key = s.appendScores(key)
	}
	return key
}

// appendRules describes even those that don't apply, since a prefix takes them from its outcome as Rules.Last.
func (s *Shortlist) appendRules(key []byte) []byte {
	key = binary.AppendUvarint(key, uint64(len(s.Rules)))
	key = binary.AppendUvarint(key, uint64(s.skipped))
	for i := range s.Rules {
		key = append(append(key, s.Rules[i].Orders.Key()...), byteOf(s.Rules[i].Conditional))
	}
	return key
}

func byteOf(flag bool) byte {
	if flag {
		return 1
	}
	return 0
}

// copy makes the shortlist equal to another, in the memory of its own lists.
func (s *Shortlist) copy(from *Shortlist) {
	own := *s
	*s = *from
	s.Options = append(own.Options[:0], from.Options...)
	s.Unadvertised = append(own.Unadvertised[:0], from.Unadvertised...)
	s.Rules = append(own.Rules[:0], from.Rules...)
	s.entrants = own.entrants[:0]
	if from.module != noModule {
		s.entrants = append(s.entrants, from.entrants...)
	}
}
