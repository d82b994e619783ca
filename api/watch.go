package api

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"

	"github.com/irscp/irscp/irscp/views"
)

const (
	watchPath = "/v1/routes/stream"
	// Even if no other call needs its place, a reader gives up if it leaves one slice untaken for watchStall.
	watchStall = 2 * time.Minute
)

func (h *handler) registerWatch() {
	register(h, huma.Operation{
		OperationID: "watch-routes", Method: http.MethodGet, Path: watchPath,
		Summary: "Stream every egress's routes, and then those that change", Errors: []int{503},
	}, h.watchRoutes)
	h.api.OpenAPI().Paths[watchPath].Get.Responses["200"] = &huma.Response{
		Description: "One object on each line. The table is whole only once a line has said synced.",
		Content:     map[string]*huma.MediaType{views.RouteStreamContentType: {Schema: schemaOf[views.RouteUpdate](h)}},
	}
}

type watchInput struct {
	Prefix string `query:"prefix" doc:"keep these prefixes, with commas between; a trailing + also keeps those inside one"`
	Follow bool   `query:"follow" doc:"go on after the first pass, with each prefix whose routes change"`
}

func (in *watchInput) query() (views.RouteWatch, error) {
	query := views.RouteWatch{Follow: in.Follow}
	if in.Prefix == "" {
		return query, nil
	}
	texts := strings.Split(in.Prefix, ",")
	if len(texts) > views.MaxWatchMatches {
		return query, refuse(views.ReasonBadParameter, "prefix: %d are given; the limit is %d",
			len(texts), views.MaxWatchMatches)
	}
	for _, text := range texts {
		match, err := parseQueryMatch(text)
		if err != nil {
			return query, err
		}
		query.Prefixes = append(query.Prefixes, match)
	}
	return query, nil
}

func (h *handler) watchRoutes(ctx context.Context, in *watchInput) (*huma.StreamResponse, error) {
	query, err := in.query()
	if err != nil {
		return nil, err
	}
	return &huma.StreamResponse{Body: func(answer huma.Context) {
		r, w := humachi.Unwrap(answer)
		w.Header().Set("Content-Type", views.RouteStreamContentType)
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Accel-Buffering", "no") // or nginx holds the changes back
		if r.Method == http.MethodHead {
			return
		}
		out, begun := bufio.NewWriterSize(w, 64<<10), false
		control := http.NewResponseController(w)
		allowed, stop := h.whileMayRead(ctx, r)
		defer stop()
		tell := func(updates []views.RouteUpdate, synced bool, mark views.Mark) error {
			if !h.mayStillRead(r) {
				return errRevoked
			}
			begun = true
			// This takes the place of the web server's limit on a whole answer, where there are deadlines.
			_ = control.SetWriteDeadline(time.Now().Add(watchStall))
			if err := writeUpdates(out, updates, synced, mark); err != nil {
				return err
			}
			_ = control.Flush() // The next write reports a reader that has gone.
			return nil
		}
		err := views.ErrTooManyWatches
		if place, taken := takePlace(ctx, h.watches); taken {
			defer place.Release()
			err = h.server.WatchRoutes(allowed, query, tell)
		}
		switch {
		case err == nil || ctx.Err() != nil && !begun:
		case begun:
			h.logger.Debug("a route watch has ended", "from", r.RemoteAddr, "cause", err)
			panic(http.ErrAbortHandler)
		case errors.Is(err, views.ErrTooManyWatches):
			w.Header().Set("Retry-After", "10")
			h.writeProblem(w, r, refuse(views.ReasonUnavailable, "%v (%d): try again later", err, views.MaxWatches))
		default:
			h.writeProblem(w, r, refuse(views.ReasonUnavailable, "%v", err))
		}
	}}, nil
}

func writeUpdates(out *bufio.Writer, updates []views.RouteUpdate, synced bool, mark views.Mark) error {
	lines := json.NewEncoder(out)
	for i := range updates {
		if err := lines.Encode(&updates[i]); err != nil {
			return err
		}
	}
	if synced {
		if err := lines.Encode(views.RouteUpdate{Synced: true, Mark: mark}); err != nil {
			return err
		}
	}
	return out.Flush()
}
