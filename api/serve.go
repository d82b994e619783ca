package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/api/internal/localuser"
	"github.com/irscp/irscp/irscp"
)

const (
	// maxConnections keeps the API from using up the descriptors that BGP needs.
	maxConnections          = 512
	maxConnectionsPerSource = 64
	// spareConnections may be open besides, for callers who have yet to say who they are and what they want.
	spareConnections = 64
	maxHeaderBytes   = 64 << 10

	// headerTimeout bounds the TLS handshake too.
	headerTimeout = 10 * time.Second
	readTimeout   = 2 * time.Minute
	writeTimeout  = 5 * time.Minute
	idleTimeout   = time.Minute
	shutdownGrace = 3 * time.Second
)

// Serve answers the API on the listener until ctx ends, gives the calls in
// progress a few seconds to finish, and returns nil. It closes the listener.
// It speaks TLS if the server has an api_cert_file.
func Serve(ctx context.Context, listener net.Listener, server *irscp.Server, logger *slog.Logger) error {
	h := newHandler(server, logger)
	sparing := limit.Log(h.logger) // anybody who can connect causes these lines
	listener = &limit.Listener{
		Listener: listener, InAll: maxConnections, PerSource: maxConnectionsPerSource,
		Spare: spareConnections, Log: sparing,
	}
	if h.rules().self.APICertFile != "" {
		config, err := h.tlsConfig(sparing)
		if err != nil {
			listener.Close()
			return err
		}
		listener = tls.NewListener(listener, config)
	}
	web := &http.Server{
		Handler:           h.router,
		ConnContext:       connContext,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          slog.NewLogLogger(sparing.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	defer web.Close()
	select {
	case err := <-failed:
		return fmt.Errorf("serving the API on %s: %w", listener.Addr(), err)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := web.Shutdown(grace); err != nil {
		h.logger.Warn("closing API connections that are still open", "after", shutdownGrace)
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func connContext(ctx context.Context, conn net.Conn) context.Context {
	return localuser.ConnContext(limit.ConnContext(ctx, conn))
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}
