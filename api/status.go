package api

import (
	"context"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/internal/giveway"
	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerStatus() {
	register(h, huma.Operation{
		OperationID: "get-status", Method: http.MethodGet, Path: "/v1/status",
		Summary: "Describe the server as a whole",
	}, h.getStatus)
	register(h, huma.Operation{
		OperationID: "list-neighbors", Method: http.MethodGet, Path: "/v1/neighbors",
		Summary: "Describe every BGP session",
	}, h.listNeighbors)
	register(h, huma.Operation{
		OperationID: "list-servers", Method: http.MethodGet, Path: "/v1/servers",
		Summary: "Describe every server, with the revision that it has applied",
	}, h.listServers)

	h.serveProbe("healthz", "the process answers", func(context.Context) (bool, string) { return true, "" })
	h.serveProbe("readyz", "the stored rankings are loaded and BGP listens", func(context.Context) (bool, string) {
		return h.server.Ready(), ""
	})
	const converged = "the start-up wait is over and the tables are sent"
	h.serveProbe("convergedz", converged, func(ctx context.Context) (bool, string) {
		status := h.status(ctx)
		if len(status.SoleServerOf) == 0 {
			return status.Converged, ""
		}
		return status.Converged, "sole server of: " + strings.Join(status.SoleServerOf, " ") + "\n"
	})
}

// status keeps its wait for the routing lock from counting as the call's work, for which the next call would rest.
func (h *handler) status(ctx context.Context) views.Status {
	defer giveway.Pause(ctx)()
	return h.server.Status()
}

func (h *handler) getStatus(ctx context.Context, _ *struct{}) (*reply[views.Status], error) {
	status := h.status(ctx)
	status.Version = Version()
	return replyWith(status), nil
}

func (h *handler) listNeighbors(context.Context, *struct{}) (*reply[views.NeighborList], error) {
	return replyWith(views.NeighborList{Neighbors: h.server.Neighbors()}), nil
}

func (h *handler) listServers(context.Context, *struct{}) (*reply[views.ServerList], error) {
	return replyWith(views.ServerList{Servers: h.server.Mesh()}), nil
}

// serveProbe adds a call that answers 200, "ok" and any notes while a condition holds, and else
// 503. That is an answer like any other, so it does not count as a refusal.
func (h *handler) serveProbe(name, condition string, check func(context.Context) (holds bool, notes string)) {
	h.servePlain("/"+name, name, "200 when "+condition, "text/plain", huma.TypeString,
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			holds, notes := check(r.Context())
			if !holds {
				refuse(views.ReasonUnavailable, "waiting until %s", condition).write(w)
				return
			}
			w.Header().Set("Content-Type", "text/plain; charset=utf-8")
			_, _ = w.Write([]byte("ok\n" + notes)) // only fails if the caller has gone
		}))
	h.api.OpenAPI().Paths["/"+name].Get.Responses["503"] = h.problemResponse(http.StatusServiceUnavailable)
}
