package api

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/api/internal/loads"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	exitsPath, readingsPath = "/v1/exits", "/v1/readings"
	maxTrafficBody          = 8 << 20
	maxSourceLength         = 200
)

// registerTraffic adds what an application that manages load needs beside rankings.
func (h *handler) registerTraffic() {
	refusals, history := []int{403, 408, 413, 415, 422, 503}, new(loads.History)
	register(h, huma.Operation{
		OperationID: "find-exits", Method: http.MethodPost, Path: exitsPath,
		Summary: "Give the egress sets of many prefixes", Errors: refusals,
	}, h.findExits)
	register(h, huma.Operation{
		OperationID: "put-readings", Method: http.MethodPut, Path: readingsPath,
		Summary: "Keep the latest load of each link", Errors: refusals,
	}, func(ctx context.Context, _ *struct{}) (*struct{}, error) { return nil, h.putReadings(ctx, history) })
	register(h, huma.Operation{
		OperationID: "get-readings", Method: http.MethodGet, Path: readingsPath,
		Summary: "Give the latest load of each link",
	}, func(context.Context, *struct{}) (*reply[views.Readings], error) {
		return replyWith(*h.readings.Load()), nil
	})
	h.registerLoadHistory(history)
	h.readings.Store(&views.Readings{Links: []views.LinkReading{}})
	paths := h.api.OpenAPI().Paths
	paths[exitsPath].Post.RequestBody = jsonBody[views.ExitQuery](h)
	paths[readingsPath].Put.RequestBody = jsonBody[views.Readings](h)
}

func (h *handler) findExits(ctx context.Context, _ *struct{}) (*reply[views.Exits], error) {
	query, err := readJSON[views.ExitQuery](ctx, `{"prefixes": ["192.0.2.0/24", "10.0.0.0/8+"]}`)
	if err != nil {
		return nil, err
	}
	if len(query.Prefixes) > views.MaxExitQuestions {
		return nil, refuse(views.ReasonTooLarge, "%d prefixes are asked for; the limit is %d",
			len(query.Prefixes), views.MaxExitQuestions)
	}
	matches := make([]ranking.Match, len(query.Prefixes))
	for i, text := range query.Prefixes {
		if address, err := netip.ParseAddr(strings.TrimSpace(text)); err == nil {
			matches[i].Prefix = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
			continue
		}
		matches[i], err = ranking.ParseMatch(text)
		if err != nil {
			return nil, refuse(views.ReasonSyntax, "prefix %d: %v", i+1, err)
		}
	}
	shareOf(ctx).endTurn()
	find := h.server.Exits
	if query.Choices {
		find = h.server.ExitChoices
	}
	exits, err := find(ctx, matches)
	if errors.Is(err, views.ErrTooManyPrefixes) {
		return nil, refuse(views.ReasonTooLarge, "%v", err)
	}
	return replyWith(exits), err
}

func (h *handler) putReadings(ctx context.Context, history *loads.History) error {
	readings, err := readJSON[views.Readings](ctx,
		`{"source": "me", "links": [{"egress": "192.0.2.1:10.0.0.1", "mbps": 410}]}`)
	if err != nil {
		return err
	}
	if len(readings.Source) > maxSourceLength {
		return refuse(views.ReasonInvalid, "the source is longer than %d bytes", maxSourceLength)
	}
	for i, link := range readings.Links {
		if _, known := h.server.Network().LinkIndex(link.Egress); !known {
			return refuse(views.ReasonInvalid, "link %d: the network has no egress %q", i+1, link.Egress)
		}
		if min(link.Mbps, link.PlannedMbps, link.CapacityMbps) < 0 {
			return refuse(views.ReasonInvalid, "link %d: a rate is negative", i+1)
		}
	}
	// Readings that were dated ahead would not go stale.
	if now := time.Now().UTC(); readings.Time.IsZero() || readings.Time.After(now) {
		readings.Time = now
	}
	readings.Links = append([]views.LinkReading{}, readings.Links...)
	history.Add(&readings, time.Now())
	h.readings.Store(&readings)
	return nil
}
