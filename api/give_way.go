package api

import "net/http"

// giveWay makes all the work of a question, from its parsing to its JSON, wait while routing or a write needs the CPU.
func (h *handler) giveWay(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := r.URL.Path
		if callOf(r.Context()).class != classQuestion || path == "/healthz" || path == "/readyz" {
			next.ServeHTTP(w, r)
			return
		}
		begin := h.server.BeginQuestion
		switch path {
		case "/v1/status", "/v1/neighbors", "/v1/servers", "/convergedz", "/metrics":
			begin = h.server.BeginGlance
		}
		ctx, done, err := begin(r.Context())
		if err != nil {
			h.writeProblem(w, r, err)
			return
		}
		defer done()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
