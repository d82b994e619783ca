// Package api serves a server's REST API, its OpenAPI description and its
// Prometheus metrics. The JSON types belong to package views.
//
// Every error is an RFC 9457 problem, and a refused call changes nothing. Every
// route is closed unless needs.go says otherwise: a caller needs one of the
// network file's credentials or, while it has none, must be on loopback,
// where only root and the server's own user may write.
package api

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
)

type handler struct {
	server  *irscp.Server
	logger  *slog.Logger
	router  *chi.Mux
	api     huma.API
	metrics *metrics
	lanes   [classCount]lane
	// dumps and watches have the places of those streams.
	dumps, watches *limit.Pool
	readings       atomic.Pointer[views.Readings]

	// name is the server's.
	name                      string
	exceptions                map[route]need
	strangersLog, refusalsLog *slog.Logger
	rulesMu                   sync.Mutex
	lastRules                 *rules
}

// New returns the API of a server. The logger may be nil.
func New(server *irscp.Server, logger *slog.Logger) http.Handler {
	return newHandler(server, logger).router
}

func newHandler(server *irscp.Server, logger *slog.Logger) *handler {
	h := &handler{
		name:         server.Status().Name,
		strangersLog: limit.Log(orDiscard(logger)),
		refusalsLog:  limit.Log(orDiscard(logger)),
		server:       server,
		logger:       orDiscard(logger),
		router:       chi.NewRouter(),
		metrics:      newMetrics(server),
		exceptions:   exceptions(),
		lanes:        newLanes(laneBytes),
		dumps:        limit.NewPool(views.MaxDumps),
		watches:      limit.NewPool(views.MaxWatches),
	}
	h.rules()
	h.router.Use(h.metrics.count, middleware.SetHeader("X-Content-Type-Options", "nosniff"), h.guard, h.recoverPanic,
		h.giveWay, middleware.GetHead)
	h.api = humachi.New(h.router, newConfig())
	h.registerRankings()
	h.registerRankingDiff()
	h.registerRoutes()
	h.registerStatus()
	h.registerWhoAmI()
	h.registerLinks()
	h.registerIGP()
	h.registerTraffic()
	h.registerMeasurements()
	h.registerControl()
	h.registerNeighborRoutes()
	h.registerShadow()
	h.registerPeers()
	h.registerDump()
	h.registerReload()
	h.registerDrains()
	h.registerDiscards()
	h.registerWhatIf()
	h.registerEvents()
	h.registerWatch()
	h.registerGates()
	h.registerOverview()
	h.registerConsole()
	h.servePlain("/metrics", "metrics", "Prometheus metrics", "text/plain", huma.TypeString,
		promhttp.HandlerFor(h.metrics.registry, promhttp.HandlerOpts{}))
	h.serveOpenAPI()
	return h
}

// Version returns the version of the running program, as Go recorded it at the build.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func methods() []string {
	return []string{
		http.MethodGet, http.MethodHead, http.MethodPut, http.MethodPatch, http.MethodPost, http.MethodDelete,
	}
}

func (h *handler) notFound(w http.ResponseWriter, r *http.Request) {
	h.writeProblem(w, r,
		refuse(views.ReasonNotFound, "nothing is at %.200q: /openapi.json lists the calls", r.URL.Path))
}

func (h *handler) methodNotAllowed(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range methods() {
		routed := method
		if method == http.MethodHead {
			routed = http.MethodGet
		}
		if h.router.Match(chi.NewRouteContext(), routed, r.URL.EscapedPath()) {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		h.notFound(w, r)
		return
	}
	list := strings.Join(allowed, ", ")
	w.Header().Set("Allow", list)
	h.writeProblem(w, r, refuse(views.ReasonMethod, "%.200q takes %s, not %.20s", r.URL.Path, list, r.Method))
}

func (h *handler) recoverPanic(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() {
			cause := recover()
			if err, ok := cause.(error); ok && errors.Is(err, http.ErrAbortHandler) {
				panic(cause)
			}
			if cause != nil {
				h.logger.Error("API call panicked", "stack", string(debug.Stack()))
				h.writeProblem(w, r, fmt.Errorf("panic: %v", cause))
			}
		}()
		next.ServeHTTP(w, r)
	})
}
