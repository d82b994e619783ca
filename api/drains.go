package api

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const drainPath = "/v1/drains/{name}"

func (h *handler) registerDrains() {
	register(h, huma.Operation{
		OperationID: "list-drains", Method: http.MethodGet, Path: "/v1/drains", Summary: "List the drains",
		Errors: []int{503},
	}, h.listDrains)
	register(h, huma.Operation{
		OperationID: "get-drain", Method: http.MethodGet, Path: drainPath,
		Summary: "Say what still leaves by a drain's links", Errors: []int{404, 422, 503},
	}, h.getDrain)
	register(h, huma.Operation{
		OperationID: "put-drain", Method: http.MethodPut, Path: drainPath,
		Summary: "Take traffic off a CE's link, or all of a PE's, wherever another exit exists",
		Errors:  []int{403, 408, 409, 413, 415, 422, 503},
	}, h.putDrain)
	describePut(h, drainPath, false, views.DrainRequest{Reason: "ticket 4711", TTL: ranking.Duration(2 * time.Hour)})
	register(h, huma.Operation{
		OperationID: "delete-drain", Method: http.MethodDelete, Path: drainPath, Summary: "End a drain",
		Errors: []int{403, 404, 409, 422, 503},
	}, h.deleteDrain)
	h.collect(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "irscp_drains", Help: "Drains in force.",
	}, func() float64 {
		inForce := slices.DeleteFunc(h.server.Drains(), func(d views.StoredDrain) bool { return d.Dormant != "" })
		return float64(len(inForce))
	}))
}

type drainInput struct {
	Name string `path:"name" doc:"a CE or a PE, by name or address"`
}

type putDrainInput struct {
	Name   string `path:"name" doc:"a CE or a PE, by name or address"`
	DryRun bool   `query:"dry_run" doc:"Change nothing, and report what would move and what has no other exit."`
	List   int    `query:"list" minimum:"1" maximum:"10000" doc:"in a dry run, name from 1 to 10000 of the prefixes, the lowest first"`
	After  string `query:"after" doc:"with list, the next of the page before"`
}

func (h *handler) listDrains(ctx context.Context, _ *struct{}) (*reply[views.DrainList], error) {
	drains, err := h.server.StoredDrains(ctx)
	list := mapped(drains, func(d views.StoredDrain) views.Drain { return d.Drain })
	return replyWith(views.DrainList{Drains: list}), err
}

func (h *handler) getDrain(ctx context.Context, in *drainInput) (*reply[views.DrainProgress], error) {
	drain, err := h.findDrain(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	progress, err := h.server.DrainProgress(ctx, drain)
	return replyWith(progress), err
}

func (h *handler) putDrain(ctx context.Context, in *putDrainInput) (*putReply[views.DrainOutcome], error) {
	body, err := readOptionalJSON[views.DrainRequest](ctx, `{"reason": "maintenance", "ttl": "2h"}`)
	if err != nil {
		return nil, err
	}
	id, known, err := h.findRouter(in.Name)
	if err != nil {
		return nil, err
	}
	if !known {
		return nil, refuse(views.ReasonInvalid, "unknown CE or PE %.100q%s",
			in.Name, suggestLink(in.Name, h.server.Network().Links()))
	}
	list, err := parseListing(in.DryRun, in.List, in.After)
	if err != nil {
		return nil, err
	}
	if in.DryRun {
		outcome, err := h.server.PreviewDrain(ctx, id, body, list)
		// A dry run shows its count even if that is 0, which omitzero leaves in only with a list that is not nil.
		outcome.Stranded.Examples = append([]netip.Prefix{}, outcome.Stranded.Examples...)
		return replyToPut(outcome, false), err
	}
	outcome, err := h.server.PutDrain(ctx, id, body)
	return replyToPut(outcome, outcome.Created), err
}

func (h *handler) deleteDrain(ctx context.Context, in *drainInput) (*struct{}, error) {
	drain, err := h.findDrain(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	err = h.server.DeleteDrain(ctx, drain.Target.Egress)
	if errors.Is(err, ranking.ErrNotFound) {
		err = refuse(views.ReasonNotFound, "%s is not drained", drain.Name)
	}
	return nil, err
}

func indexOfDrain(drains []views.StoredDrain, id egress.ID) int {
	return slices.IndexFunc(drains, func(d views.StoredDrain) bool { return d.Target.Egress == id })
}

// findDrain also knows a drain by a name that has left the network file.
func (h *handler) findDrain(ctx context.Context, text string) (views.StoredDrain, error) {
	drains, err := h.server.StoredDrains(ctx)
	if err != nil {
		return views.StoredDrain{}, err
	}
	id, known, err := h.findRouter(text)
	if err != nil {
		return views.StoredDrain{}, err
	}
	at := indexOfDrain(drains, id)
	if at < 0 {
		// A name that has passed to another router must not end a drain that is in force.
		at = slices.IndexFunc(drains, func(d views.StoredDrain) bool {
			return d.Is(unescaped(text)) && (!known || d.Dormant != "")
		})
	}
	if at >= 0 {
		return drains[at], nil
	}
	for _, drain := range drains {
		if slices.Contains(drain.LinkIDs, id) {
			return views.StoredDrain{}, refuse(views.ReasonNotFound,
				"%.100q has no drain of its own: its whole PE, %s, is drained", text, drain.Name)
		}
	}
	names := mapped(drains, func(d views.StoredDrain) string { return d.Name })
	return views.StoredDrain{}, refuse(views.ReasonNotFound, "%.100q is not drained%s", text, suggest(text, names))
}

// findRouter returns the link of a CE, or the own egress of a PE. It refuses an address that several CEs have.
func (h *handler) findRouter(text string) (id egress.ID, known bool, err error) {
	text, network := unescaped(text), h.server.Network()
	if id, known := network.FindEgress(text); known && id != egress.Blackhole {
		return id, true, nil
	}
	address, _ := netip.ParseAddr(strings.Trim(text, "[] "))
	var names []string
	for _, link := range network.Links() {
		if link.ID.CE == address.Unmap() {
			id, names = link.ID, append(names, network.EgressName(link.ID))
		}
	}
	if len(names) > 1 {
		return egress.ID{}, false, refuse(views.ReasonInvalid, "%s: %v: write %s",
			address, views.ErrSharedAddress, strings.Join(names, " or "))
	}
	return id, len(names) == 1, nil
}
