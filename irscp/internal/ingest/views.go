package ingest

import (
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/views"
)

// RPKI describes the caches and their data.
func (in *Ingest) RPKI() views.RPKI {
	view := views.RPKI{Records: in.roas.Load().Len(), Caches: []views.RPKICache{}}
	for _, cache := range *in.caches.Load() {
		status := cache.Status()
		view.RejectInvalid = in.core.Layout().Config.RPKI.RejectInvalid
		view.Caches = append(view.Caches, views.RPKICache{
			Address:   cache.address,
			Connected: status.Connected,
			Version:   status.Version,
			Serial:    status.Serial,
			Records:   status.Table.Len(),
			Updated:   status.Updated,
			Expires:   status.Expires,
			Errors:    status.Errors,
			LastError: status.LastError,
		})
	}
	return view
}

// PrePolicy sizes what is kept beside the table for soft reconfiguration.
func (in *Ingest) PrePolicy() (kept views.PrePolicy) {
	in.core.InspectAs(precedence.Glance, func(*core.State) {
		kept.Routes, kept.Prefixes, kept.AttributeSets = in.prePolicy.Counts()
		for _, s := range in.sources {
			rejected, _ := s.prePolicy.Rejected()
			kept.Rejected += rejected
		}
	})
	return kept
}
