package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
)

const (
	dumpPath = "/v1/mrt"
	// Even if no other call needs its place, a reader gives up if it leaves one write untaken for dumpStall,
	// or needs more than dumpTime.
	dumpStall, dumpTime = time.Minute, time.Hour
)

func (h *handler) registerDump() {
	register(h, huma.Operation{
		OperationID: "dump-mrt", Method: http.MethodGet, Path: dumpPath,
		Summary: "Stream the routes as an MRT table dump (RFC 6396)", Errors: []int{404, 422, 503},
	}, h.dump)
	h.api.OpenAPI().Paths[dumpPath].Get.Responses["200"] = &huma.Response{
		Description: "TABLE_DUMP_V2 records. A dump that fails ends inside a record, and breaks the connection.",
		Content: map[string]*huma.MediaType{
			views.MRTContentType: {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
		},
	}
	h.collect(newOutputCollector(h.server))
}

type dumpInput struct {
	PE string `query:"pe" doc:"keep the routes that this PE takes: a name or an address"`
}

func (h *handler) dump(ctx context.Context, in *dumpInput) (_ *huma.StreamResponse, err error) {
	var pe egress.PE
	if in.PE != "" {
		pe, err = h.findPE(in.PE, views.ReasonInvalid)
		if err != nil {
			return nil, err
		}
	}
	return &huma.StreamResponse{Body: func(answer huma.Context) {
		r, w := humachi.Unwrap(answer)
		ctx, cancel := context.WithTimeout(ctx, dumpTime)
		defer cancel()
		out := &dumpWriter{w: w, head: r.Method == http.MethodHead}
		err := views.ErrTooManyDumps
		if place, taken := takePlace(ctx, h.dumps); taken {
			defer place.Release()
			err = h.server.Dump(ctx, out, pe)
		}
		switch {
		case err == nil, errors.Is(err, errHeadersOnly):
		case out.begun:
			h.logger.Info("an MRT dump was cut off", "from", r.RemoteAddr, "error", err)
			panic(http.ErrAbortHandler)
		case errors.Is(err, views.ErrTooManyDumps):
			w.Header().Set("Retry-After", "10")
			h.writeProblem(w, r, refuse(views.ReasonUnavailable, "%v (%d): try again later", err, views.MaxDumps))
		default:
			h.writeProblem(w, r, err)
		}
	}}, nil
}

var errHeadersOnly = errors.New("a HEAD has no body")

// dumpWriter answers with success only once there is something to send.
type dumpWriter struct {
	w           http.ResponseWriter
	head, begun bool
}

func (d *dumpWriter) Write(data []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.w.Header().Set("Content-Type", views.MRTContentType)
	}
	if d.head {
		return 0, errHeadersOnly
	}
	// Where there are no deadlines, the web server's own limit holds.
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(dumpStall))
	return d.w.Write(data)
}
