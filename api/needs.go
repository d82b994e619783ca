package api

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/backup"
)

// need is what a route asks of its caller.
type need string

const (
	// needProbe serves anybody at any rate, but tells a stranger only the status.
	needProbe need = "probe"
	// needNone is for what holds no secret and must load before a caller can prove anything, such as
	// a page's static files. A server without credentials still serves it on loopback only.
	needNone  need = "none"
	needRead  need = "read"
	needWrite need = "write"
	needLinks need = "links"
	needAdmin need = "admin"
)

// route is a method and a pattern of the router.
type route struct{ method, pattern string }

// exceptions lists the routes that need something else than read for GET and HEAD, and admin for the rest.
func exceptions() map[route]need {
	return map[route]need{
		{http.MethodGet, "/healthz"}:     needProbe,
		{http.MethodGet, "/readyz"}:      needProbe,
		{http.MethodGet, "/convergedz"}:  needProbe,
		{http.MethodPost, exitsPath}:     needRead,
		{http.MethodPost, repairPath}:    needRead,
		{http.MethodPut, rankingPath}:    needWrite,
		{http.MethodPatch, rankingPath}:  needWrite,
		{http.MethodDelete, rankingPath}: needWrite,
		{http.MethodPost, rollbackPath}:  needWrite,
		{http.MethodPut, linkPath}:       needLinks,
		{http.MethodDelete, linkPath}:    needLinks,
		{http.MethodPut, readingsPath}:   needLinks,
		{http.MethodPut, drainPath}:      needLinks,
		{http.MethodDelete, drainPath}:   needLinks,
		{http.MethodPut, discardPath}:    needWrite,
		{http.MethodDelete, discardPath}: needWrite,
		{http.MethodPut, gatePath}:       needWrite,
		{http.MethodDelete, gatePath}:    needWrite,
		{http.MethodGet, backupPath}:     needAdmin,

		{http.MethodPut, measurementsPath}:    needLinks,
		{http.MethodDelete, measurementsPath}: needLinks,
	}
}

func onlyReads(method string) bool { return method == http.MethodGet || method == http.MethodHead }

func (h *handler) needOf(r route) need {
	if n, declared := h.exceptions[r]; declared {
		return n
	}
	if onlyReads(r.method) {
		return needRead
	}
	return needAdmin
}

func operationsOf(item *huma.PathItem) map[string]*huma.Operation {
	return map[string]*huma.Operation{
		http.MethodGet: item.Get, http.MethodHead: item.Head, http.MethodPut: item.Put, http.MethodPost: item.Post,
		http.MethodDelete: item.Delete, http.MethodPatch: item.Patch, http.MethodOptions: item.Options,
		http.MethodTrace: item.Trace,
	}
}

// bodyLimit is the most that a route may be sent. A handler may allow less.
func (h *handler) bodyLimit(r route) int64 {
	if r == (route{http.MethodPost, restorePath}) {
		return backup.MaxSize
	}
	if item := h.api.OpenAPI().Paths[r.pattern]; item != nil {
		if op := operationsOf(item)[r.method]; op != nil && op.RequestBody != nil {
			return cmp.Or(max(op.MaxBodyBytes, 0), ranking.MaxDocumentSize)
		}
	}
	return smallBody
}

// describeAccess states in the OpenAPI document what the guard enforces.
func (h *handler) describeAccess() {
	spec := h.api.OpenAPI()
	spec.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"token": {
			Type: "http", Scheme: "bearer",
			Description: "The token of one of the network file's api.credentials. " +
				"The scope admin includes links and write, which include read. " +
				"With no credentials, loopback callers have read, and root and the server's own user have admin.",
		},
		"certificate": {
			Type:        "mutualTLS",
			Description: "A client certificate that one of the network file's api.credentials names.",
		},
	}
	for pattern, item := range spec.Paths {
		for method, op := range operationsOf(item) {
			if op == nil {
				continue
			}
			n := h.needOf(route{method, pattern})
			op.Security = []map[string][]string{}
			if n == needProbe || n == needNone {
				continue
			}
			op.Security = []map[string][]string{{"token": {string(n)}}, {"certificate": {string(n)}}}
			for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests} {
				op.Responses[strconv.Itoa(status)] = h.problemResponse(status)
			}
		}
	}
}
