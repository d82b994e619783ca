package api

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/irscp/views"
)

// call is what the guard knows of one request. Only that request's goroutine uses it.
type call struct {
	caller caller
	// grant is nil unless the caller may rank only some prefixes.
	grant *grant
	need  need
	class limit.Class
	// share is what an admitted call holds of its class's lane.
	share *share
	// routers is the digest of the network as the call began.
	routers string
	// admitted is true once the route's handler has the request.
	admitted bool
	// routine marks a write that comes several times a second, and stores nothing.
	routine bool
	refusal *problem
}

type callKey struct{}

// callOf returns a stranger's call for a request that has not passed the guard.
func callOf(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return cmp.Or(c, &call{})
}

// audit logs every write that reached its handler and every read that needs admin. Refusals cost
// a caller nothing, so their lines are limited, and strangers' apart, so that they hide no others.
func (h *handler) audit(r *http.Request, c *call, status int) {
	logger, level, message := h.logger, slog.LevelInfo, "API call refused"
	switch {
	case c.admitted && c.need != needRead && c.need != needNone && c.need != needProbe:
		message = "API write"
		if onlyReads(r.Method) {
			message = "API read"
		}
		if c.routine {
			level = slog.LevelDebug
		}
	case c.refusal == nil:
		return
	case c.caller.proof == "":
		logger, level = h.strangersLog, slog.LevelWarn
	case !c.admitted && c.refusal.Reason != views.ReasonNotFound:
		logger, level = h.refusalsLog, slog.LevelWarn
	default:
		level = slog.LevelDebug
	}
	target := r.URL.EscapedPath()
	// Only a query that was accepted is known to hold no stray secret.
	if status < http.StatusBadRequest && r.URL.RawQuery != "" {
		target += "?" + r.URL.RawQuery
	}
	attrs := []slog.Attr{
		slog.String("author", c.caller.Name), slog.String("from", r.RemoteAddr),
		slog.String("call", fmt.Sprintf("%.20s %.300s", r.Method, target)), slog.Int("status", status),
	}
	if c.refusal != nil {
		attrs = append(attrs, slog.String("detail", c.refusal.Detail))
	}
	if status == http.StatusInternalServerError {
		level = slog.LevelError
	}
	logger.LogAttrs(r.Context(), level, message, attrs...)
}
