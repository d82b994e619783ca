package api

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
)

const (
	// An overview is reused for overviewRest times as long as it took to gather, up to maxOverviewAge.
	// So a small network's is always fresh, and a large one's costs no more for having many viewers.
	overviewRest   = 20
	maxOverviewAge = 2 * time.Second
)

// registerOverview adds the calls that the console's pages are drawn from.
func (h *handler) registerOverview() {
	turn := make(chan struct{}, 1)
	var last views.Overview
	var expires time.Time
	register(h, huma.Operation{
		OperationID: "get-overview", Method: http.MethodGet, Path: "/v1/overview",
		Summary: "Describe the whole network: routers, sessions, the IGP, and each exit's load and prefixes",
		Errors:  []int{503},
	}, func(ctx context.Context, _ *struct{}) (*reply[views.Overview], error) {
		if err := takeTurn(ctx, turn, lanePatience, "other overviews"); err != nil {
			return nil, err
		}
		defer func() { <-turn }()
		if start := time.Now(); !start.Before(expires) {
			fresh, err := h.overview(ctx)
			if err != nil {
				return nil, err
			}
			last, expires = fresh, time.Now().Add(min(overviewRest*time.Since(start), maxOverviewAge))
		}
		return replyWith(last), nil
	})
	h.registerLookup()
	h.registerRepair()
}

// overview adds to the server's own what only the API knows: the version, and the latest loads.
func (h *handler) overview(ctx context.Context) (views.Overview, error) {
	overview, err := h.server.Overview(ctx)
	if err != nil {
		return overview, err
	}
	readings := h.readings.Load()
	overview.Status.Version = Version()
	overview.ReadingsSource, overview.ReadingsTime = readings.Source, readings.Time
	loads := map[egress.ID]views.LinkReading{}
	for _, link := range readings.Links {
		loads[link.Egress] = link
	}
	for i := range overview.CEs {
		ce := &overview.CEs[i]
		if load, ok := loads[ce.Egress]; ok {
			ce.Mbps, ce.PlannedMbps = &load.Mbps, &load.PlannedMbps
			ce.CapacityMbps = cmp.Or(load.CapacityMbps, ce.CapacityMbps)
		}
	}
	return overview, nil
}
