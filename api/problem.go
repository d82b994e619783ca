package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// problem is a views.Problem that huma can write.
type problem struct{ views.Problem }

var (
	_ huma.StatusError       = (*problem)(nil)
	_ huma.ContentTypeFilter = (*problem)(nil)
	_ huma.HeadersError      = (*problem)(nil)
)

func (p *problem) GetStatus() int            { return p.Status }
func (p *problem) ContentType(string) string { return views.ProblemContentType }

func (p *problem) GetHeaders() http.Header {
	header := http.Header{}
	if p.RetryAfter > 0 {
		header.Set("Retry-After", strconv.Itoa(p.RetryAfter))
	}
	if p.Status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", `Bearer realm="irscp"`)
	}
	return header
}

func refuse(reason views.Reason, format string, args ...any) *problem {
	status := statusOf(reason)
	return &problem{views.Problem{
		Type:   "about:blank",
		Title:  http.StatusText(status),
		Status: status,
		Detail: usertext.Printable(fmt.Sprintf(format, args...)),
		Reason: reason,
	}}
}

func statusOf(reason views.Reason) int {
	switch reason {
	case views.ReasonSyntax, views.ReasonBadParameter:
		return http.StatusBadRequest
	case views.ReasonUnauthorized:
		return http.StatusUnauthorized
	case views.ReasonRateLimited:
		return http.StatusTooManyRequests
	case views.ReasonCrossOrigin, views.ReasonForbidden, views.ReasonNotLocal:
		return http.StatusForbidden
	case views.ReasonNotFound:
		return http.StatusNotFound
	case views.ReasonMethod:
		return http.StatusMethodNotAllowed
	case views.ReasonTimeout:
		return http.StatusRequestTimeout
	case views.ReasonNoSharedStore, views.ReasonOtherPushLeads:
		return http.StatusConflict
	case views.ReasonPrecondition:
		return http.StatusPreconditionFailed
	case views.ReasonTooLarge:
		return http.StatusRequestEntityTooLarge
	case views.ReasonUnsupportedMedia:
		return http.StatusUnsupportedMediaType
	case views.ReasonInvalid, views.ReasonInconsistent, views.ReasonTooManyMoves:
		return http.StatusUnprocessableEntity
	case views.ReasonUnavailable:
		return http.StatusServiceUnavailable
	default:
		return http.StatusInternalServerError
	}
}

func problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	placed := func(reason views.Reason, at usertext.Position, rule int) *problem {
		p := refuse(reason, "%v", err)
		p.Line, p.Column, p.Rule = at.Line, at.Column, rule
		return p
	}
	if e, ok := errors.AsType[*ranking.InconsistencyError](err); ok {
		p := placed(views.ReasonInconsistent, e.Position, e.Rule+1)
		p.Constraint, p.PEs, p.Egresses, p.Deflection = e.Constraint, e.PEs, e.Egresses, e.Deflection
		p.Hops, p.Loops, p.LeavesBy = e.Hops, e.Loops, e.LeavesBy
		return p
	}
	if e, ok := errors.AsType[*ranking.InvalidError](err); ok {
		return placed(views.ReasonInvalid, e.Position, e.Rule+1)
	}
	if e, ok := errors.AsType[*usertext.Error](err); ok {
		return placed(views.ReasonSyntax, e.Position, 0)
	}
	if errors.Is(err, views.ErrBusy) {
		p := refuse(views.ReasonUnavailable, "%v: try again", err)
		p.RetryAfter = 1
		return p
	}
	reason := views.ReasonInternal
	switch {
	case errors.Is(err, ranking.ErrNotFound), errors.Is(err, views.ErrNotServed):
		reason = views.ReasonNotFound
	case errors.Is(err, ranking.ErrPrecondition):
		reason = views.ReasonPrecondition
	case errors.Is(err, views.ErrNoSharedStore):
		reason = views.ReasonNoSharedStore
	case errors.Is(err, views.ErrOtherPushLeads):
		reason = views.ReasonOtherPushLeads
	case errors.Is(err, ranking.ErrUnavailable), errors.Is(err, context.Canceled),
		errors.Is(err, context.DeadlineExceeded), errors.Is(err, views.ErrNotSaved):
		reason = views.ReasonUnavailable
	}
	return refuse(reason, "%v", err)
}

// report turns an error into a problem, counts it, and keeps it for the log.
func (h *handler) report(r *http.Request, err error) *problem {
	p := problemOf(err)
	h.metrics.refusals.WithLabelValues(string(p.Reason)).Inc()
	callOf(r.Context()).refusal = p
	return p
}

func (h *handler) writeProblem(w http.ResponseWriter, r *http.Request, err error) {
	h.report(r, err).write(w)
}

func (p *problem) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", views.ProblemContentType)
	maps.Copy(w.Header(), p.GetHeaders())
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p) // only fails if the caller has gone
}
