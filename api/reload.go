package api

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/irscp/irscp/irscp/views"
)

func (h *handler) registerReload() {
	register(h, huma.Operation{
		OperationID: "reload", Method: http.MethodPost, Path: "/v1/reload",
		Summary: "Make this server read its network file again. A file that is refused changes nothing",
		Errors:  []int{403, 422, 503},
	}, h.reload)
	h.collect(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "irscp_reload_failed",
		Help: "1 if the last reload was refused, so that the file on disk is not the one in force.",
	}, func() float64 { return oneIf(h.server.ReloadFailure() != nil) }))
}

type reloadInput struct {
	DryRun bool   `query:"dry_run" doc:"change nothing, and report which sessions would be reset and what would move"`
	Force  bool   `query:"force" doc:"pass over max_moves"`
	List   int    `query:"list" minimum:"1" maximum:"10000" doc:"in a dry run, name from 1 to 10000 of the prefixes, the lowest first"`
	After  string `query:"after" doc:"with list, the next of the page before"`
}

func (h *handler) reload(ctx context.Context, in *reloadInput) (*reply[views.Reloaded], error) {
	list, err := parseListing(in.DryRun, in.List, in.After)
	if err != nil {
		return nil, err
	}
	outcome, err := h.server.ReloadFile(ctx, views.ReloadOptions{DryRun: in.DryRun, List: list, Force: in.Force})
	if err == nil {
		return replyWith(outcome), nil
	}
	if errors.Is(err, views.ErrBusy) {
		return nil, err
	}
	reason := views.ReasonInvalid
	if _, tooMany := errors.AsType[*views.TooManyMovesError](err); tooMany {
		reason = views.ReasonTooManyMoves
	} else if errors.Is(err, views.ErrNotRunning) || errors.Is(err, views.ErrNotConverged) || ctx.Err() != nil {
		reason = views.ReasonUnavailable
	}
	return nil, refuse(reason, "nothing has changed: %s", strings.ReplaceAll(err.Error(), "\n", "; "))
}
