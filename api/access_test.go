package api_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/google/go-cmp/cmp"

	"github.com/irscp/irscp/api"
	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/views"
)

var parameter = regexp.MustCompile(`\{\w+\}|\*`)

func isProbe(path string) bool {
	return slices.Contains([]string{"/healthz", "/readyz", "/convergedz"}, path)
}

// serveFrom calls a handler as if from an address, and takes headers as fixture.call does.
func serveFrom(handler http.Handler, from, line string, headers ...string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(line, " ")
	request, recorder := httptest.NewRequest(method, "http://127.0.0.1:8080"+path, nil), httptest.NewRecorder()
	request.RemoteAddr = from
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Add(name, value)
		}
	}
	handler.ServeHTTP(recorder, request)
	return recorder
}

// expectScope makes a call as a stranger, and as each of the staff.
func (s secured) expectScope(line, scope string) {
	holders := map[string][]string{
		"read": {"read", "write", "links", "admin"}, "write": {"write", "links", "admin"}, "links": {"links", "admin"},
		"admin": {"admin"},
	}
	got := s.expect(401, line, "")
	if got.problem(s.T).Reason != client.ReasonUnauthorized ||
		!strings.HasPrefix(got.header.Get("WWW-Authenticate"), "Bearer") {
		s.Errorf("%s: %v %s", line, got.header, got.body)
	}
	for _, name := range holders["read"] {
		// The unknown parameter stops a call that is let through before it does anything.
		if got := s.call(line+"?unknown=1", "",
			as(name)); (got.status == 403) == slices.Contains(holders[scope], name) || got.status == 401 {
			s.Errorf("%s needs %s, and answers %s with %d", line, scope, name, got.status)
		}
	}
}

func TestEveryOperationNeedsTheScopeThatItStates(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) { c.API.Credentials = staff(t) })
	var spec struct {
		Paths map[string]map[string]struct {
			Security []map[string][]string
		}
		Components struct{ SecuritySchemes map[string]json.RawMessage }
	}
	if err := json.Unmarshal([]byte(s.expect(200, "GET /openapi.json", "", as("read")).body), &spec); err != nil {
		t.Fatal(err)
	}
	stated := map[string]string{}
	for path, operations := range spec.Paths {
		for method, operation := range operations {
			method = strings.ToUpper(method)
			line := method + " " + parameter.ReplaceAllString(path, "x")
			if isProbe(path) {
				if got := s.call(line, ""); len(operation.Security) > 0 || got.status != 200 && got.status != 503 {
					t.Errorf("%s: status %d, security %v", line, got.status, operation.Security)
				}
				continue
			}
			if len(operation.Security) != len(spec.Components.SecuritySchemes) || len(operation.Security) == 0 {
				t.Fatalf("%s has the security %v", line, operation.Security)
			}
			scope := operation.Security[0]["token"][0]
			if stated[method+" "+path] = scope; scope == "read" && method != "GET" && !onlyAsks(line) {
				t.Errorf("%s is open to read", line)
			}
			s.expectScope(line, scope)
		}
	}
	for call, scope := range map[string]string{
		"GET /metrics": "read", "GET /openapi.json": "read", "PUT /v1/rankings/{name}": "write",
		"DELETE /v1/rankings/{name}":        "write",
		"PATCH /v1/rankings/{name}":         "write",
		"POST /v1/rankings/{name}/rollback": "write", "PUT /v1/links/{ce}": "links", "PUT /v1/readings": "links",
		"PUT /v1/gates/{name}": "write", "DELETE /v1/gates/{name}": "write",
		"PUT /v1/igp":    "admin",
		"GET /v1/backup": "admin", "POST /v1/restore": "admin", "PUT /v1/suspension": "admin",
		"POST /v1/reload":               "admin",
		"PUT /v1/measurements/{source}": "links", "DELETE /v1/measurements/{source}": "links",
	} {
		if stated[call] != scope {
			t.Errorf("%s needs %q, not %s", call, stated[call], scope)
		}
	}
}

// onlyAsks reports whether a call that is no GET changes nothing, and so is open to readers.
func onlyAsks(line string) bool {
	return line == "POST /v1/exits" || line == "POST /v1/repair" || line == "POST /v1/whatif"
}

func TestEveryRouteIsClosedEvenOneAddedLater(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) { c.API.Credentials = staff(t) })
	router := api.New(s.server, nil).(*chi.Mux)
	router.Handle("/later/*",
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }))
	local := api.New(start(t).server, nil)
	walked := 0
	err := chi.Walk(router, func(method, pattern string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		if isProbe(pattern) || isConsole(pattern) && method == http.MethodGet ||
			method == http.MethodConnect { // which names a host, not a path
			return nil
		}
		walked++
		path := parameter.ReplaceAllString(pattern, "x")
		for _, line := range []string{
			method + " " + path, "HEAD " + path,
			method + " " + parameter.ReplaceAllString(pattern, "..%2f..%2fhealthz"),
		} {
			if got := serveFrom(router, "127.0.0.1:1", line).Code; got != 401 {
				t.Errorf("%s without a credential: %d", line, got)
			}
			if got := serveFrom(local, "192.0.2.1:1", line).Code; got != 403 {
				t.Errorf("%s from afar, of a server without credentials: %d", line, got)
			}
		}
		if line := method + " " + path; method != "GET" && method != "HEAD" && !onlyAsks(line) {
			if got := serveFrom(router, "127.0.0.1:1", line, as("read")).Code; got != 403 {
				t.Errorf("%s with the scope read: %d", line, got)
			}
		}
		return nil
	})
	if err != nil || walked < 25 {
		t.Fatalf("walked %d routes: %v", walked, err)
	}
	for _, c := range []struct {
		line, name string
		status     int
	}{
		{"GET /later/x", "read", 418}, {"HEAD /later/x", "read", 418}, {"PATCH /later/x", "links", 403},
		{"PATCH /later/x", "admin", 418},
	} {
		if got := serveFrom(router, "192.0.2.1:1", c.line, as(c.name)).Code; got != c.status {
			t.Errorf("%s as %s: %d, want %d", c.line, c.name, got, c.status)
		}
	}
}

func TestWithoutCredentialsOnlyLoopbackIsServed(t *testing.T) {
	handler := api.New(newServer(t, networkFile, t.TempDir()), nil)
	for _, c := range []struct {
		from, header string
		refusal      client.Reason
	}{
		{"127.0.0.1:1", "Host: LocalHost.:8080", ""},
		{"127.0.9.9:1", "Host: 127.0.1.1", ""},
		{"[::1]:1", "Host: [::1]:8080", ""},
		{"[::ffff:127.0.0.1]:1", "Sec-Fetch-Site: none", ""},
		{"127.0.0.1:1", "Origin: http://127.0.0.1:8080", ""},
		{"127.0.0.1:1", as("anybody"), ""},
		{"192.0.2.1:1", "Host: localhost", client.ReasonNotLocal},
		{"127.0.0.1:1", "Host: rebound.example:8080", client.ReasonNotLocal},
		{"127.0.0.1:1", "Host: 127.0.0.1.example", client.ReasonNotLocal},
		{"127.0.0.1:1", "Host: localhost.example", client.ReasonNotLocal},
		{"127.0.0.1:1", "X-Forwarded-For: 127.0.0.1", client.ReasonNotLocal},
		{"127.0.0.1:1", "Forwarded: for=192.0.2.1", client.ReasonNotLocal},
		{"127.0.0.1:1", "X-Real-IP: 192.0.2.1", client.ReasonNotLocal},
		{"127.0.0.1:1", "Sec-Fetch-Site: cross-site", client.ReasonCrossOrigin},
		{"127.0.0.1:1", "Sec-Fetch-Site: same-site", client.ReasonCrossOrigin},
		{"127.0.0.1:1", "Origin: http://127.0.0.1:3000", client.ReasonCrossOrigin},
		{"127.0.0.1:1", "Origin: null", client.ReasonCrossOrigin},
	} {
		got := serveFrom(handler, c.from, "GET /v1/whoami", c.header)
		status, want := 403, fmt.Sprintf(`"reason":%q`, c.refusal)
		if c.refusal == "" {
			status, want = 200, `"name":"loopback"`
		}
		if got.Code != status || !strings.Contains(got.Body.String(), want) {
			t.Errorf("from %s with %s: %d %s", c.from, c.header, got.Code, got.Body)
		}
		probe := serveFrom(handler, c.from, "GET /readyz", c.header)
		if told := strings.Contains(probe.Body.String(), "rankings"); probe.Code != 503 || told != (c.refusal == "") {
			t.Errorf("a probe from %s with %s: %d %s", c.from, c.header, probe.Code, probe.Body)
		}
	}
}

func TestAProgramMayCallItsOwnHandler(t *testing.T) {
	open := api.New(newServer(t, networkFile, t.TempDir()), nil)
	closed := api.New(startSecured(t, func(c *configs.Network) { c.API.Credentials = staff(t) }).server, nil)
	for _, own := range []*http.Request{
		httptest.NewRequest(http.MethodGet, "/v1/whoami", nil),
		must(http.NewRequest(http.MethodGet, "http://irscp/v1/whoami", nil)),
	} {
		received := own.WithContext(context.WithValue(t.Context(), http.ServerContextKey, &http.Server{}))
		for i, c := range []struct {
			handler http.Handler
			request *http.Request
			status  int
		}{{open, own, 200}, {open, received, 403}, {closed, own, 401}} {
			got := httptest.NewRecorder()
			if c.handler.ServeHTTP(got, c.request); got.Code != c.status {
				t.Errorf("call %d from %q: %d, want %d", i, own.RemoteAddr, got.Code, c.status)
			}
		}
	}
}

func TestOnlyABearerTokenInItsHeaderCounts(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) { c.API.Credentials = staff(t) })
	token := tokenOf("admin")
	s.expect(200, "GET /v1/status", "", "Authorization: bearer  "+token)
	s.expect(401, "GET /v1/status?access_token="+token, "")
	s.expect(400, "GET /v1/status?access_token="+token, "", as("admin"))
	s.expect(401, "GET /v1/status", "", as("read"), as("admin"))
	s.expect(403, "GET /v1/status", "", as("admin"), "Sec-Fetch-Site: cross-site")
	s.expect(401, "GET /nothing", "")
	for _, header := range []string{
		token, "Basic " + token, "Bearer", "Bearer " + token + "x", "Bearer " + token[:len(token)-1],
	} {
		if got := s.expect(401, "GET /v1/status", "",
			"Authorization: "+header); strings.Contains(got.body, token[:16]) {
			t.Errorf("the answer repeats the token: %s", got.body)
		}
	}
	if log := s.log.String(); strings.Contains(log, token[:16]) || !strings.Contains(log, "status=401") {
		t.Errorf("the log has a token, or no refusal:\n%s", log)
	}
}

func TestWriteIsBoundedByNamesAndPrefixes(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) {
		lb := credential(t, "lb", configs.ScopeWrite)
		lb.Rankings = []string{"lb-*", "te"}
		lb.Prefixes = []configs.Match{
			{Prefix: netip.MustParsePrefix("3.0.0.0/8")}, {Prefix: netip.MustParsePrefix("10.0.0.0/8"), More: true},
		}
		c.API.Credentials = append(staff(t), lb)
	})
	over := func(match string) string { return strings.Replace(viaA, "3.0.0.0/8", match, 1) }
	for match, status := range map[string]int{
		"3.0.0.0/8": 200, "10.0.0.0/8+": 200, "10.1.0.0/16": 200, "10.1.0.0/16+": 200,
		"3.0.0.0/8+": 403, "3.1.0.0/16": 403, "10.0.0.0/7": 403, "0.0.0.0/0+": 403, "a00::/8": 403,
		`10.1.0.0/16", "4.0.0.0/8`: 403,
	} {
		s.expect(status, "PUT /v1/rankings/lb-1?dry_run=true", over(match), as("lb"))
	}
	s.expect(403, "PUT /v1/rankings/lb-1?force=true", viaA, as("lb"))
	s.expect(403, "PUT /v1/rankings/tex", viaA, as("lb"))
	s.expect(201, "PUT /v1/rankings/lb-1", viaA, as("lb"))

	s.expect(201, "PUT /v1/rankings/te", over("4.0.0.0/8"), as("admin"))
	s.expect(403, "PUT /v1/rankings/te", viaA, as("lb"))
	s.expect(403, "DELETE /v1/rankings/te", "", as("lb"))
	s.expect(200, "PUT /v1/rankings/te", viaA, as("write"))
	s.expect(403, "POST /v1/rankings/te/rollback", "", as("lb"))
	s.expect(204, "DELETE /v1/rankings/te", "", as("lb"))

	if author := must(s.store.Get(t.Context(), "lb-1")).Author; author != "lb" {
		t.Errorf("the author is %q", author)
	}
	want := client.Identity{
		Name: "lb", Proof: client.ProofToken, Scope: "write", Rankings: []string{"lb-*", "te"},
		Prefixes: []string{"3.0.0.0/8", "10.0.0.0/8+"},
	}
	if diff := cmp.Diff(want,
		must(s.clientWith(client.Access{Token: client.Token(tokenOf("lb"))}).WhoAmI(t.Context()))); diff != "" {
		t.Error(diff)
	}
}

func TestCredentialsFollowAReload(t *testing.T) {
	s := startSecured(t, func(*configs.Network) {})
	s.expect(200, "GET /v1/status", "")
	all := staff(t)
	s.reload(func(c *configs.Network) { c.API.Credentials = all })
	s.expect(401, "GET /v1/status", "")
	reader := s.clientWith(client.Access{TokenFile: all[0].TokenFile})
	must(reader.Status(t.Context()))

	writeText(t, all[0].TokenFile, "\ufeff "+tokenOf("renewed")+"\r\n")
	s.expect(200, "GET /v1/status", "", as("read"))
	must(s.server.Reload(t.Context(), s.server.Config(), views.ReloadOptions{}))
	s.expect(401, "GET /v1/status", "", as("read"))
	must(reader.Status(t.Context()))

	s.reload(func(c *configs.Network) { c.API.Credentials = all[1:2] })
	if _, err := reader.Status(t.Context()); !errors.Is(err, client.ReasonUnauthorized) {
		t.Errorf("a revoked token: %v", err)
	}

	// With its only token unreadable, the server must not take itself for one without credentials.
	if err := os.Remove(all[1].TokenFile); err != nil {
		t.Fatal(err)
	}
	s.reload(func(*configs.Network) {})
	s.expect(401, "GET /v1/status", "", as("write"))
	s.expect(401, "GET /v1/status", "", "Authorization: Bearer ")
	s.expect(401, "GET /v1/status", "")
}

func TestWritesAreLoggedAndRefusalsDoNotFlood(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) { c.API.Credentials = staff(t) })
	const flood = 300
	for range flood {
		s.expect(401, "PUT /v1/rankings/te", viaA)
	}
	s.expect(201, "PUT /v1/rankings/te", viaA, as("write"))
	s.expect(400, "PUT /v1/rankings/te", "{", as("write"))
	s.expect(403, "DELETE /v1/igp", "", as("write"))
	s.expect(204, "DELETE /v1/igp", "", as("admin"))
	for _, line := range []string{
		`refused" author="" FROM call="PUT /v1/rankings/te" status=401`,
		`write" author=write FROM call="PUT /v1/rankings/te" status=201`,
		`write" author=write FROM call="PUT /v1/rankings/te" status=400 detail=`,
		`refused" author=write FROM call="DELETE /v1/igp" status=403`,
		`write" author=admin FROM call="DELETE /v1/igp" status=204`,
	} {
		pattern := regexp.MustCompile(strings.Replace(line, "FROM", `from=127\.0\.0\.1:\d+`, 1))
		eventually(t, "the log has "+line, func() bool { return pattern.MatchString(s.log.String()) })
	}
	if lines := strings.Count(s.log.String(), "status=401"); lines > flood/3 {
		t.Errorf("%d refusals made %d lines", flood, lines)
	}
}
