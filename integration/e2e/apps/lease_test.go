package apps_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/irscp/irscp/api"
	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/ranking"
)

// relay stands before the APIs, notes the method of the last write, and can lose one answer.
type relay struct {
	lastWrite atomic.Pointer[string]
	loseNext  atomic.Bool
}

func (r *relay) before(t *testing.T, b *testbed.Bed) testbed.Controller {
	handler := api.New(b.Server, nil)
	return testbed.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Method != http.MethodGet {
			r.lastWrite.Store(&request.Method)
			if r.loseNext.Swap(false) {
				handler.ServeHTTP(httptest.NewRecorder(), request)
				panic(http.ErrAbortHandler)
			}
		}
		handler.ServeHTTP(w, request)
	}))
}

func TestALeasePatchesAndTheRoutersHoldWhatItWants(t *testing.T) {
	t.Parallel()
	file := backbone.Network{Server: "address: 127.0.1.1}, {name: s2, address: 127.0.1.2"}.File()
	m := testbed.NewMesh(t, file)
	m.Start()
	m.DialAll()
	prefixes := []string{"3.0.0.0/8", "4.0.0.0/8", "5.0.0.0/8", "6.0.0.0/8"}
	for _, prefix := range prefixes {
		m.OfferFrom(prefix, "east", "west")
	}
	var r relay
	first, second := r.before(t, m.At("s1")), r.before(t, m.At("s2"))
	newLease := func() *kit.Lease {
		servers, err := kit.NewServers([]*client.Client{first.Client, second.Client}, nil)
		check.NoError(t, err)
		lease, err := kit.NewLease(servers, kit.Terms{Ranking: "te", TTL: time.Hour, Takeover: kit.AtStart})
		check.NoError(t, err)
		return lease
	}
	lease := newLease()
	// hold takes each prefix's exit, or "-" for none.
	hold := func(method, exits string) {
		t.Helper()
		var text strings.Builder
		for i, exit := range strings.Fields(exits) {
			if exit != "-" {
				text.WriteString(testbed.RankAll(prefixes[i], exit) + "\n")
			}
		}
		doc, err := ranking.Parse([]byte(text.String()), ranking.Paper)
		check.NoError(t, err)
		need.Eventually(t, func() error { return lease.Hold(t.Context(), doc) })
		check.NoError(t, check.Mismatch("the write for "+exits, *r.lastWrite.Load(), method))
		for i, exit := range strings.Fields(exits) {
			if exit == "-" {
				m.ExpectExits(prefixes[i], backbone.NearestCoast())
			} else {
				m.ExpectExits(prefixes[i], backbone.AllExit(exit))
			}
		}
	}

	hold(http.MethodPut, "west west west -")
	hold(http.MethodPatch, "east west west -")
	hold(http.MethodPatch, "east - west east")
	r.loseNext.Store(true)
	hold(http.MethodPut, "east west west east")
	first.Web.Close()
	hold(http.MethodPatch, "east west east east")
	m.At("s2").Delete("te")
	hold(http.MethodPut, "east west east west")
	lease = newLease()
	hold(http.MethodPut, "east east east west")
	hold(http.MethodPatch, "- east east west")
}

func TestALeasePutsItsRankingAgainWhenItsNamesMeanOtherRouters(t *testing.T) {
	b := backbone.With(t)
	c := b.Controller()
	servers, err := kit.NewServers([]*client.Client{c.Client}, nil)
	check.NoError(t, err)
	lease, err := kit.NewLease(servers, kit.Terms{Ranking: "te", TTL: time.Hour})
	check.NoError(t, err)
	doc, err := ranking.Parse([]byte(testbed.RankAll(testbed.Dest, "west, east")), ranking.Paper)
	check.NoError(t, err)
	for range 2 {
		_, err = lease.Inspect(t.Context())
		check.NoError(t, err)
		_, err = lease.Put(t.Context(), doc)
		check.NoError(t, err)
		stored, err := c.Ranking(t.Context(), "te")
		check.NoError(t, err)
		check.NoError(t, check.Mismatch("the first egress", stored.Rules[0].Orders[0].Egresses[0], "west"))
		swap := strings.NewReplacer("name: east", "name: west", "name: west", "name: east")
		b.Reload(swap.Replace(backbone.Network{}.File()))
	}
}
