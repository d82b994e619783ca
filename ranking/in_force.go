package ranking

import (
	"slices"

	"github.com/irscp/irscp/egress"
)

// Suspension returns the record that suspends all rankings, or nil.
func (s Snapshot) Suspension() *Record {
	if records := s.Directives(Suspend); len(records) > 0 {
		return &records[0]
	}
	return nil
}

// InForce returns the rankings that servers decide by, which during a suspension is none.
func (s Snapshot) InForce() []Record {
	if s.Suspension() != nil {
		return nil
	}
	return s.Rankings()
}

// Drained returns the egresses that the drains name.
func (s Snapshot) Drained() (ids []egress.ID) {
	for _, record := range s.Directives(Drain) {
		ids = append(ids, record.Directive.Drain.Egress)
	}
	return ids
}

// With returns the rankings that there would be once r is put, and the version that it would replace, if any.
func (s Snapshot) With(r *Ranking) (rankings []Record, replaced Record) {
	rankings = s.Rankings()
	at := slices.IndexFunc(rankings, func(record Record) bool { return record.Ranking.Name == r.Name })
	if at >= 0 {
		replaced = rankings[at]
		rankings = slices.Delete(rankings, at, at+1)
	}
	return append(rankings, r.Record()), replaced
}

// IndexOf is NewIndex for records, which must all hold rankings.
func IndexOf(records []Record) *Index { return noRankings.Derive(records) }
