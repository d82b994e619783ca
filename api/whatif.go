package api

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	whatIfPath = "/v1/whatif"
	// Each what-if takes a core and a copy of the table. Others wait for their turn, for a while.
	maxWhatIfs     = 2
	whatIfPatience = 10 * time.Second
)

func (h *handler) registerWhatIf() {
	h.exceptions[route{http.MethodPost, whatIfPath}] = needRead
	turns := make(chan struct{}, maxWhatIfs)
	register(h, huma.Operation{
		OperationID: "what-if", Method: http.MethodPost, Path: whatIfPath,
		Summary: "Say what failures, drains, IGP costs or a ranking would move",
		Errors:  []int{403, 408, 413, 415, 422, 503},
	}, func(context.Context, *struct{}) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			r, w := humachi.Unwrap(ctx)
			answer := whatIfAnswer{h: h, w: w, r: r}
			answer.finish(h.whatIf(r, turns, answer.progress))
		}}, nil
	})
	op := h.api.OpenAPI().Paths[whatIfPath].Post
	op.RequestBody = jsonBody[views.WhatIf](h)
	op.Responses["200"] = &huma.Response{
		Description: "The result or, if Accept asks for " + views.WhatIfStreamType +
			", lines of progress and then the result or a problem.",
		Content: map[string]*huma.MediaType{
			jsonType:               {Schema: schemaOf[views.WhatIfResult](h)},
			views.WhatIfStreamType: {Schema: schemaOf[views.WhatIfLine](h)},
		},
	}
}

func (h *handler) whatIf(
	r *http.Request, turns chan struct{}, progress func(views.WhatIfProgress),
) (result views.WhatIfResult, err error) {
	text, _, err := readBody(r, ranking.MaxDocumentSize)
	shareOf(r.Context()).endTurn() // the what-if's own turn bounds the decoding
	if err == nil {
		err = takeTurn(r.Context(), turns, whatIfPatience, "other what-ifs")
	}
	if err != nil {
		return result, err
	}
	defer func() { <-turns }()
	question, err := decodeJSON[views.WhatIf](text,
		`{"fail_links": ["transit-a"], "igp_costs": [{"a": "nyc", "b": "core", "cost": 50}]}`)
	if err != nil {
		return result, err
	}
	return askWhatIf(r.Context(), h.server, question, progress)
}

// whatIfAnswer writes plain JSON or, once it has reported progress, lines. A write fails
// only if the caller has gone, and that ends the request's context too.
type whatIfAnswer struct {
	h         *handler
	w         http.ResponseWriter
	r         *http.Request
	streaming bool
}

func (a *whatIfAnswer) progress(progress views.WhatIfProgress) {
	// Work that advances may take longer than other calls are given.
	control := http.NewResponseController(a.w)
	defer func() { _ = control.SetWriteDeadline(time.Now().Add(writeTimeout)) }()
	if !strings.Contains(a.r.Header.Get("Accept"), views.WhatIfStreamType) {
		return
	}
	if !a.streaming {
		a.streaming = true
		a.w.Header().Set("Content-Type", views.WhatIfStreamType)
	}
	// The what-if has a turn, which it must not keep for a reader that has stalled.
	_ = control.SetWriteDeadline(time.Now().Add(limit.SlowAfter))
	_ = json.NewEncoder(a.w).Encode(views.WhatIfLine{Progress: &progress})
	_ = control.Flush()
}

func (a *whatIfAnswer) finish(result views.WhatIfResult, err error) {
	switch out := json.NewEncoder(a.w); {
	case a.streaming && err != nil:
		_ = out.Encode(views.WhatIfLine{Problem: &a.h.report(a.r, err).Problem})
	case a.streaming:
		_ = out.Encode(views.WhatIfLine{Result: &result})
	case err != nil:
		a.h.writeProblem(a.w, a.r, err)
	default:
		a.w.Header().Set("Content-Type", jsonType)
		_ = out.Encode(result)
	}
}
