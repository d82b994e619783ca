package api

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// guard stands before every route. It knows the caller, lets through only what the route's need
// and the limits allow, and logs what came of the call.
func (h *handler) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(plain http.ResponseWriter, r *http.Request) {
		rules, route := h.rules(), h.routeOf(r)
		who, unknown := rules.identify(r)
		call := &call{caller: who, grant: rules.grants[who.Name], need: h.needOf(route), routers: rules.routers}
		if route.pattern == "" {
			call.need = needRead
		}
		call.class = classOf(r, route, call.need)
		client := limit.NewClient(plain)
		w := middleware.NewWrapResponseWriter(plain, r.ProtoMajor)
		r = r.WithContext(ranking.WithAuthor(context.WithValue(r.Context(), callKey{}, call), who.Name))
		defer func() { h.audit(r, call, cmp.Or(w.Status(), http.StatusOK)) }()

		most := h.bodyLimit(route)
		defer limit.EndCall(r.Context())
		err := rules.admit(r, call, client, unknown)
		if renews(route, call) {
			defer h.reprieveIfRefused(r)
			defer h.reprieveWhileDelayed(r, client)()
		}
		if err == nil && route.pattern == whoAmIPath {
			_ = call.caller.promoteLocalUser(r) // the answer shows the scope, whichever that is
		}
		if err == nil && r.ContentLength > most {
			err = tooLarge(most)
		}
		if r.Body != nil {
			r.Body = pacedBody{http.MaxBytesReader(plain, r.Body, most), client}
		}
		switch {
		case err != nil:
			chi.RouteContext(r.Context()).RoutePatterns = []string{route.pattern} // for the metrics
			h.writeProblem(w, r, err)
		case route.pattern == "":
			h.methodNotAllowed(w, r)
		case call.need == needProbe && (unknown != nil || refuseCrossSite(r) != nil):
			serveStatusOnly(w, r, next)
		default:
			call.admitted, call.share = true, h.lanes[call.class].share(client)
			defer call.share.release()
			next.ServeHTTP(pacedAnswer{w, call.share, r.Context()}, r)
		}
	})
}

// routeOf finds what the router will. The pattern is empty if that is nothing.
func (h *handler) routeOf(r *http.Request) route {
	path := cmp.Or(r.URL.RawPath, r.URL.Path, "/")
	pattern := h.router.Find(chi.NewRouteContext(), r.Method, path)
	if pattern == "" && r.Method == http.MethodHead {
		return route{http.MethodGet, h.router.Find(chi.NewRouteContext(), http.MethodGet, path)}
	}
	return route{r.Method, pattern}
}

// admit is given why the caller is unknown, if it is. What strangers do never counts against a
// known caller, even at the same address.
func (r *rules) admit(request *http.Request, c *call, client *limit.Client, unknown error) error {
	ctx, peer := request.Context(), limit.Peer(request.RemoteAddr)
	if c.need == needProbe {
		return nil
	}
	if c.need != needNone {
		unknown = cmp.Or(refuseCrossSite(request), unknown)
	}
	if unknown == nil {
		return r.admitKnown(request, c, client)
	}
	c.caller = caller{}
	if wait := r.strangers.Of(peer).Take(ctx, 0); wait > 0 {
		return tooOften(wait, "calls without a credential from this address")
	}
	if c.need == needNone && !r.loopbackOnly() {
		return nil
	}
	if offersToken(request) || offersCertificate(request) {
		if wait := r.failures.Of(peer).Take(ctx, 0); wait > 0 {
			return tooOften(wait, "wrong credentials from this address")
		}
	}
	return unknown
}

func (r *rules) admitKnown(request *http.Request, c *call, client *limit.Client) error {
	ctx, forbidden := request.Context(), c.authorize(request)
	if forbidden != nil {
		c.class = classQuestion // precedence is for those who may make the call
	}
	if !limit.Vouch(ctx, c.class, client) {
		p := refuse(views.ReasonUnavailable, "too many calls are under way: try again")
		p.RetryAfter = 1
		return p
	}
	if wait := r.callers[c.caller.Name][c.class].Take(ctx, r.patience); wait > 0 {
		return tooOften(wait, "calls by "+c.caller.Name+" (see api.rate)")
	}
	return forbidden
}

func (c *call) authorize(request *http.Request) error {
	if c.need == needNone {
		return nil
	}
	if c.need != needRead {
		if err := c.caller.promoteLocalUser(request); err != nil {
			return err
		}
	}
	return c.caller.require(c.need, "this call")
}

func tooOften(wait time.Duration, what string) error {
	seconds := int(math.Ceil(wait.Seconds()))
	p := refuse(views.ReasonRateLimited, "too many %s: try again in %d s", what, seconds)
	p.RetryAfter = seconds
	return p
}

// serveStatusOnly answers with a handler's status, and nothing else that it says.
func serveStatusOnly(w http.ResponseWriter, r *http.Request, handler http.Handler) {
	answer := statusRecorder{header: http.Header{}}
	handler.ServeHTTP(&answer, r)
	if cmp.Or(answer.status, http.StatusOK) != http.StatusOK {
		refuse(views.ReasonUnavailable, "not yet").write(w)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = w.Write([]byte("ok\n")) // only fails if the caller has gone
}

type statusRecorder struct {
	header http.Header
	status int
}

func (s *statusRecorder) Header() http.Header            { return s.header }
func (s *statusRecorder) WriteHeader(status int)         { s.status = status }
func (s *statusRecorder) Write(body []byte) (int, error) { return len(body), nil }
