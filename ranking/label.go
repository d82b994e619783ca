package ranking

import (
	"maps"
	"slices"

	"github.com/irscp/irscp/egress"
)

// Label says which CE or PE an address in a record stands for. Content holds addresses only, so it is by the label
// that a Roster finds a router again once its address has changed.
type Label struct {
	// Egress is as the content has it: a CE's link, or a PE's egress.Origin.
	Egress egress.ID `json:"egress"`
	Name   string    `json:"name"`
	// ASN is a CE's.
	ASN uint32 `json:"asn,omitempty"`
	// Moved is where the router was last seen, if that is not at Egress.
	Moved egress.ID `json:"moved,omitzero"`
	// Setting is a digest of the routers around it, which tells it even under a new name and address. It may be 0.
	Setting uint64 `json:"setting,omitempty"`
}

// Labels are those of one record, in order of Egress.
type Labels []Label

// LabelChange goes with a patch, whose addresses may mean other routers under other labels.
// So it applies only to a version that has the labels From. The zero value applies to any, and keeps its labels.
type LabelChange struct{ From, To Labels }

// Labelled is content that a Store is to keep together with its labels.
type Labelled struct {
	Content
	Labels Labels
}

// Record implements Content.
func (l Labelled) Record() Record {
	record := l.Content.Record()
	record.Labels = l.Labels
	return record
}

// routers returns, in order, the egresses that a record names, and the egress.Origin of each PE that it involves.
func (r Record) routers() []egress.ID {
	named := map[egress.ID]bool{}
	switch {
	case r.Ranking != nil:
		r.Ranking.addRouters(named)
	case r.Directive.Drain != nil:
		named[r.Directive.Drain.Egress] = true
	case r.Directive.Discard != nil:
		for _, pe := range r.Directive.Discard.PEs {
			named[egress.Origin(pe)] = true
		}
	}
	return slices.SortedFunc(maps.Keys(named), egress.ID.Compare)
}

func (r *Ranking) addRouters(named map[egress.ID]bool) {
	for m := range r.mentions {
		if m.egress != egress.Blackhole {
			named[m.egress], named[egress.Origin(m.egress.PE)] = true, true
		}
	}
}

// labelsByEgress also knows the name that a drain with no label has in its target.
func (r Record) labelsByEgress() map[egress.ID]Label {
	labels := map[egress.ID]Label{}
	if r.Directive != nil && r.Directive.Drain != nil {
		target := r.Directive.Drain
		labels[target.Egress] = Label{Egress: target.Egress, Name: target.Name}
	}
	for _, label := range r.Labels {
		labels[label.Egress] = label
	}
	return labels
}
