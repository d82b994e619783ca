package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerShadow() {
	register(h, huma.Operation{
		OperationID: "shadow-report", Method: http.MethodGet, Path: "/v1/shadow",
		Summary: "Count where IRSCP differs from each PE in shadow or overlay mode", Errors: []int{503},
	}, h.shadowReport)
	register(h, huma.Operation{
		OperationID: "list-differences", Method: http.MethodGet, Path: "/v1/pes/{pe}/differences",
		Summary: "List the prefixes for which IRSCP differs from a PE, a page at a time",
		Errors:  []int{404, 422, 503},
	}, h.listDifferences)
	h.collect(newShadowCollector(h.server))
}

func (h *handler) shadowReport(ctx context.Context, _ *struct{}) (*reply[views.ShadowReport], error) {
	report, err := h.server.Shadow(ctx)
	if err != nil {
		return nil, err
	}
	return replyWith(report), nil
}

type differencesInput struct {
	PE    string `path:"pe" doc:"a name or an address"`
	After string `query:"after" doc:"the next of the page before"`
	Limit int    `query:"limit" minimum:"1" maximum:"10000" default:"1000" doc:"a page holds from 1 to 10000 prefixes"`
}

func (h *handler) listDifferences(ctx context.Context, in *differencesInput) (*reply[views.DifferencePage], error) {
	pe, err := h.findPE(in.PE, views.ReasonNotFound)
	if err != nil {
		return nil, err
	}
	after, err := parseAfter(in.After)
	if err != nil {
		return nil, err
	}
	page, err := h.server.Differences(ctx, pe, after, in.Limit)
	if errors.Is(err, views.ErrNotLearning) {
		return nil, refuse(views.ReasonInvalid, "%s: %v", pe.Name, err)
	} else if err != nil {
		return nil, err
	}
	return replyWith(page), nil
}

// shadowCollector serves the last report, so that a scrape never waits for a comparison.
type shadowCollector struct {
	server   *irscp.Server
	learning []series[views.Learning]
	compared []series[views.Comparison]
	report   []series[views.ShadowReport]
}

func newShadowCollector(server *irscp.Server) *shadowCollector {
	type learning = views.Learning
	type comparison = views.Comparison
	labels := []string{"pe"}
	return &shadowCollector{
		server: server,
		learning: []series[learning]{
			newSeries("learning_bmp_up", "1 while the PE has a BMP connection.", labels,
				func(l learning) float64 { return oneIf(l.BMP) }),
			newSeries("learning_bmp_messages_total", "Messages on the PE's BMP connection.", labels,
				func(l learning) float64 { return float64(l.Messages) }),
			newSeries("learning_bmp_ignored_total", "Those of them about other tables, or iBGP peers.",
				labels,
				func(l learning) float64 { return float64(l.IgnoredMessages) }),
			newSeries("learning_unattributed_routes", "Routes whose CE can't be told.",
				labels,
				func(l learning) float64 { return float64(l.Unattributed) }),
		},
		compared: []series[comparison]{
			newSeries("shadow_compared_prefixes", "Prefixes to which the PE or IRSCP has a route.", labels,
				func(c comparison) float64 { return float64(c.Compared) }),
			newSeries("shadow_different_prefixes", "Prefixes for which the PE has one exit, and IRSCP another.", labels,
				func(c comparison) float64 { return float64(c.Different) }),
			newSeries("shadow_only_ours_prefixes", "Prefixes to which only IRSCP has a route.", labels,
				func(c comparison) float64 { return float64(c.OnlyOurs) }),
			newSeries("shadow_only_theirs_prefixes", "Prefixes to which only the PE has a route.", labels,
				func(c comparison) float64 { return float64(c.OnlyTheirs) }),
		},
		report: []series[views.ShadowReport]{
			newSeries("shadow_age_seconds", "Time since the comparison was made.", nil,
				func(r views.ShadowReport) float64 { return time.Since(r.Taken).Seconds() }),
		},
	}
}

func (c *shadowCollector) Describe(out chan<- *prometheus.Desc) {
	describe(out, c.learning)
	describe(out, c.compared)
	describe(out, c.report)
}

func (c *shadowCollector) Collect(out chan<- prometheus.Metric) {
	for _, l := range c.server.Learning() {
		collect(out, c.learning, l, l.PE)
	}
	report := c.server.RecentShadow()
	for _, pe := range report.PEs {
		collect(out, c.compared, pe, pe.PE)
	}
	if len(report.PEs) > 0 {
		collect(out, c.report, report)
	}
}
