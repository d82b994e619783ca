package api

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
)

const (
	defaultRate  = 200
	burstSeconds = 5
	// With neither credentials nor a rate of its own, a server slows a local script's tight loop rather than fail it.
	loopbackRate, loopbackPatience = 2000, time.Second

	failuresPerSecond, failuresAtOnce = 2, 100

	// rereadPause is how soon secrets that could not be read are tried again.
	rereadPause = 5 * time.Second
)

// rules is who may call, and how often, by one version of the network file.
type rules struct {
	// network is new after each reload, even of the same configuration.
	network *egress.Network
	// routers is its digest.
	routers string
	self    configs.Server
	keyring keyring
	// grants has one for each credential that may rank only some prefixes.
	grants map[string]*grant
	// expires is zero unless the keyring lacks something.
	expires time.Time

	callers             map[string]rates
	patience            time.Duration
	strangers, failures *limit.BySource
}

// rules returns those in force, and reads the secrets again if the server has been reloaded.
func (h *handler) rules() *rules {
	h.rulesMu.Lock()
	defer h.rulesMu.Unlock()
	network := h.server.Network() // before Config, so that a reload between the two is noticed next time
	if r := h.lastRules; r != nil && r.network == network && (r.expires.IsZero() || time.Now().Before(r.expires)) {
		return r
	}
	r, err := newRules(h.server.Config(), h.name)
	if err != nil {
		r.expires = time.Now().Add(rereadPause)
		h.logger.Error("the API shuts out the credentials that it can't read", "error", err.Error())
	}
	if h.lastRules != nil && !h.lastRules.loopbackOnly() && r.loopbackOnly() {
		h.logger.Warn("the network file no longer has api.credentials: " +
			"only callers on loopback are served, and root and the server's own user are admins")
	}
	r.network, r.routers, h.lastRules = network, digestOfRouters(network), r
	return r
}

// digestOfRouters changes with anything that could give a document's names another meaning.
func digestOfRouters(network *egress.Network) string {
	hash := sha256.New()
	for _, link := range network.Links() { // each PE is one too
		fmt.Fprintln(hash, link.Name, link.ID)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}

// newRules returns rules that are safe to use, beside any error.
func newRules(config *configs.Network, server string) (r *rules, err error) {
	rate := cmp.Or(max(config.API.Rate, 0), defaultRate)
	r = &rules{
		callers:   map[string]rates{loopbackName: newRates(rate)},
		grants:    map[string]*grant{},
		strangers: limit.NewBySource(rate, rate*burstSeconds),
		failures:  limit.NewBySource(failuresPerSecond, failuresAtOnce),
	}
	for _, credential := range config.API.Credentials {
		r.callers[credential.Name] = newRates(rate)
		if len(credential.Prefixes) > 0 && credential.Scope != configs.ScopeAdmin {
			r.grants[credential.Name] = newGrant(credential.Prefixes)
		}
	}
	if len(config.API.Credentials) == 0 && rate == defaultRate {
		r.callers[loopbackName], r.patience = newRates(loopbackRate), loopbackPatience
	}
	r.self, _ = config.Server(server) // a server follows no file that lacks it
	r.keyring, err = readKeyring(config.API)
	return r, err
}

func (r *rules) loopbackOnly() bool { return len(r.keyring.credentials) == 0 }

// identify returns the caller, or why there is none.
func (r *rules) identify(request *http.Request) (caller, error) {
	if !r.loopbackOnly() {
		return r.keyring.identify(request)
	}
	if cause := r.whyNotLocal(request); cause != "" {
		return caller{}, refuse(views.ReasonNotLocal,
			"%s: until the network file has api.credentials, only calls on loopback are served", cause)
	}
	return loopbackCaller(), nil
}

func (r *rules) whyNotLocal(request *http.Request) string {
	fromProxies := []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-Ip", "Via"}
	for _, header := range fromProxies {
		if len(request.Header.Values(header)) > 0 {
			return "the header " + header + " shows that this call came through a proxy"
		}
	}
	if _, unix := request.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr); unix || madeInProcess(request) {
		return ""
	}
	if !limit.Peer(request.RemoteAddr).IsLoopback() {
		return "this call is not from a loopback address"
	}
	// A page whose own name has been pointed at loopback (DNS rebinding) still sends that name.
	host := hostOf(request.Host)
	address, _ := netip.ParseAddr(host)
	if !address.Unmap().IsLoopback() && !address.IsUnspecified() && host != "localhost" && host != hostOf(r.self.API) {
		return "the Host header is not localhost, a loopback address or the server's api"
	}
	return ""
}

// madeInProcess knows the calls that a program makes of its own handler: no web server has
// received them, and their peer is what http.NewRequest or httptest.NewRequest leaves.
func madeInProcess(request *http.Request) bool {
	const httptestPeer = "192.0.2.1:1234"
	ctx := request.Context()
	received := ctx.Value(http.ServerContextKey) != nil || ctx.Value(http.LocalAddrContextKey) != nil
	return !received && (request.RemoteAddr == "" || request.RemoteAddr == httptestPeer)
}

func hostOf(hostPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

// refuseCrossSite keeps other sites' pages from borrowing the address or the certificate of an operator's browser.
func refuseCrossSite(r *http.Request) error {
	asWrite := *r
	asWrite.Method = http.MethodPost // the library lets every read pass
	if new(http.CrossOriginProtection).Check(&asWrite) != nil {
		return refuse(views.ReasonCrossOrigin, "a page from another site may not call this API")
	}
	return nil
}
