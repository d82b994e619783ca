package api

import (
	"context"
	"io"
	"net/http"

	"github.com/irscp/irscp/internal/giveway"
)

// giveWay makes a call, from its parsing to its JSON, wait while more urgent work needs the CPU.
func (h *handler) giveWay(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		begin := h.beginningOf(r)
		if begin == nil {
			next.ServeHTTP(w, r)
			return
		}
		ctx, done, err := begin(r.Context())
		if err != nil {
			h.writeProblem(w, r, err)
			return
		}
		defer done()
		r = r.WithContext(ctx)
		if r.Body != nil {
			r.Body = untimedBody{r.Body, ctx}
		}
		next.ServeHTTP(untimedAnswer{w, ctx}, r)
	})
}

type beginning func(context.Context) (_ context.Context, done func(), err error)

// beginningOf returns nil for a call that never gives way.
func (h *handler) beginningOf(r *http.Request) beginning {
	switch callOf(r.Context()).class {
	case classEmergency, classOtherWrite:
		return nil // a topology or a link report is news for routing
	case classBackup:
		return h.server.BeginLargeWrite
	case classRankingWrite:
		if r.ContentLength > smallBody || r.ContentLength < 0 {
			return h.server.BeginLargeWrite
		}
		return h.server.BeginSmallWrite
	}
	switch r.URL.Path {
	case "/healthz", "/readyz":
		return nil
	case "/v1/status", "/v1/neighbors", "/v1/servers", "/convergedz", "/metrics":
		return h.server.BeginGlance
	}
	return h.server.BeginQuestion
}

// untimedBody and untimedAnswer keep the waits for a client from counting as the call's work.
type untimedBody struct {
	io.ReadCloser
	call context.Context
}

func (b untimedBody) Read(data []byte) (int, error) {
	defer giveway.Pause(b.call)()
	return b.ReadCloser.Read(data)
}

type untimedAnswer struct {
	http.ResponseWriter
	call context.Context
}

func (a untimedAnswer) Write(data []byte) (int, error) {
	defer giveway.Pause(a.call)()
	return a.ResponseWriter.Write(data)
}

// FlushError and Unwrap are for http.ResponseController.
func (a untimedAnswer) FlushError() error {
	defer giveway.Pause(a.call)()
	return http.NewResponseController(a.ResponseWriter).Flush()
}

func (a untimedAnswer) Unwrap() http.ResponseWriter { return a.ResponseWriter }
