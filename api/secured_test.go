package api_test

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/irscp/irscp/api"
	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
)

// secured is a fixture whose configuration the test chooses and changes, and whose log it reads.
type secured struct {
	*fixture
	log *logBuffer
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func tokenOf(name string) string { return name + "-0123456789abcdef" }

func as(name string) string { return "Authorization: Bearer " + tokenOf(name) }

func writeText(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func credential(t *testing.T, name string, scope configs.Scope) configs.Credential {
	return configs.Credential{
		Name: name, Scope: scope, TokenFile: writeText(t, filepath.Join(t.TempDir(), "token"), tokenOf(name)+"\n"),
	}
}

// staff has a credential of each scope, named after it.
func staff(t *testing.T) []configs.Credential {
	links := credential(t, "links", configs.ScopeWrite)
	links.Links = true
	return []configs.Credential{
		credential(t, "read", configs.ScopeRead), credential(t, "write", configs.ScopeWrite), links,
		credential(t, "admin", configs.ScopeAdmin),
	}
}

func startSecured(t *testing.T, configure func(*configs.Network)) secured {
	t.Helper()
	return startSecuredOn(t, must(boltstore.Open(t.TempDir())), configure)
}

func startSecuredOn(t *testing.T, store ranking.Store, configure func(*configs.Network)) secured {
	t.Helper()
	config := *newServer(t, networkFile, t.TempDir()).Config()
	configure(&config)
	server := must(irscp.New(irscp.Options{Network: &config, Name: "s1", Store: store}))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	s := secured{&fixture{T: t, address: listener.Addr().String(), server: server, store: store}, &logBuffer{}}

	ctx, cancel := context.WithCancel(context.Background())
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Run(ctx) })
	group.Go(func() error {
		return api.Serve(ctx, listener, server,
			slog.New(slog.NewTextHandler(s.log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	})
	t.Cleanup(func() {
		cancel()
		if err := group.Wait(); err != nil {
			t.Errorf("stopping: %v", err)
		}
		store.Close()
	})
	eventually(t, "the server is ready", func() bool { return server.Status().Ready || ctx.Err() != nil })
	return s
}

func (s secured) reload(change func(*configs.Network)) {
	config := *s.server.Config()
	change(&config)
	must(s.server.Reload(context.Background(), &config, views.ReloadOptions{}))
}

func (s secured) clientWith(access client.Access) *client.Client {
	c := must(client.NewWithAccess(s.address, nil, access))
	s.Cleanup(c.CloseIdleConnections)
	return c
}
