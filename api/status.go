package api

import (
	"context"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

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

	h.serveProbe("healthz", "the process answers", func() (bool, string) { return true, "" })
	h.serveProbe("readyz", "the stored rankings are loaded and BGP listens", func() (bool, string) {
		return h.server.Ready(), ""
	})
	h.serveProbe("convergedz", "the start-up wait is over and the tables are sent", func() (bool, string) {
		status := h.server.Status()
		if len(status.SoleServerOf) == 0 {
			return status.Converged, ""
		}
		return status.Converged, "sole server of: " + strings.Join(status.SoleServerOf, " ") + "\n"
	})
}

func (h *handler) getStatus(context.Context, *struct{}) (*reply[views.Status], error) {
	status := h.server.Status()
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
func (h *handler) serveProbe(name, condition string, check func() (holds bool, notes string)) {
	h.servePlain("/"+name, name, "200 when "+condition, "text/plain", huma.TypeString,
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			holds, notes := check()
			if !holds {
				refuse(views.ReasonUnavailable, "waiting until %s", condition).write(w)
				return
			}
			w.Header().Set("Content-Type", "text/plain; charset=utf-8")
			_, _ = w.Write([]byte("ok\n" + notes)) // only fails if the caller has gone
		}))
	h.api.OpenAPI().Paths["/"+name].Get.Responses["503"] = h.problemResponse(http.StatusServiceUnavailable)
}
