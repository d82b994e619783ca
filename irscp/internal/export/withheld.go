package export

import (
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Withheld returns the route that a router is offered and not sent, with the reason. The reason is nil if there is
// no such route. The attributes are the table's own.
func (m *Member) Withheld(id rib.PrefixID) (decision.Link, wire.Attrs, *policy.Refusal) {
	r, x := m.offer(id), m.exporter
	if r.attrs == 0 || r.link == decision.Discarded || m.Holds(id) {
		return decision.NoLink, nil, nil
	}
	attrs := x.table.Attrs(r.attrs)
	switch {
	case r.link == m.Link:
		return r.link, attrs, policy.WithheldOwn
	case !m.Format.Families.Has(attrs.Family()):
		return r.link, attrs, policy.WithheldFamily
	}
	refusal := x.packer.filter.Withholds(&m.Export, &x.egresses[r.link], attrs, x.table.RIB().Prefix(id))
	waits := !x.started || m.backlog.Has(id) || m.pacing.deferred.Has(id) || m.topic.held.Has(id)
	if refusal == nil && !waits {
		refusal = policy.WithheldSize // the packer leaves out nothing else
	}
	return r.link, attrs, refusal
}
