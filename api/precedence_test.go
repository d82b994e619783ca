package api_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/configs"
)

// large pads a JSON body past the size that needs no turn.
func large(body string) string { return body + strings.Repeat(" ", 100<<10) }

// stall begins a call, and returns once the server waits for the rest of its body.
func (f *fixture) stall(line string, sent int) {
	conn := must(net.Dial("tcp", f.address))
	f.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", line, 8<<20)
	must(bufio.NewReader(conn).ReadString('\n'))
	fmt.Fprint(conn, strings.Repeat(" ", sent))
}

func TestClientsThatStallInABodyHoldUpNobody(t *testing.T) {
	t.Parallel()
	f := start(t)
	for range 4 {
		for _, line := range []string{"POST /v1/whatif", "POST /v1/exits", "PUT /v1/rankings/x", "POST /v1/restore"} {
			f.stall(line, 100<<10)
		}
	}
	f.expect(201, "PUT /v1/rankings/te", large(viaA))
	f.expect(200, "PATCH /v1/rankings/te", large(viaA))
	f.expect(200, "PUT /v1/rankings/te?dry_run=true", large(viaB))
	f.expect(200, "POST /v1/exits", large(`{"prefixes": []}`))
	f.expect(200, "GET /v1/backup", "")
}

func TestQuestionsOnEveryConnectionDoNotLockWritesOut(t *testing.T) {
	f := start(t)
	for range 600 {
		f.stall("POST /v1/whatif", 1)
	}
	f.expect(200, "PUT /v1/suspension", "", "Connection: close")
	f.expect(201, "PUT /v1/rankings/te", viaA, "Connection: close")
	eventually(t, "a question takes a stalled one's place", func() bool {
		return f.call("GET /v1/status", "", "Connection: close").status == http.StatusOK
	})
}

func TestEachClassOfCallHasItsOwnRate(t *testing.T) {
	s := startSecured(t, func(c *configs.Network) { c.API = configs.Access{Credentials: staff(t), Rate: 1} })
	callsUntilLimited(t, 200, func() int { return s.call("PUT /v1/rankings/te?dry_run=true", viaA, as("admin")).status })
	s.expect(201, "PUT /v1/rankings/te", viaA, as("admin"))
	callsUntilLimited(t, 200, func() int { return s.call("PUT /v1/rankings/te", viaA, as("admin")).status })
	s.expect(200, "PUT /v1/suspension", "", as("admin"))
	s.expect(201, "PUT /v1/drains/transit-a", "", as("admin"))
}

func TestOnlyARefusalOfOursForACallerWithTheRightPutsAnExpiryOff(t *testing.T) {
	t.Parallel()
	s := startSecured(t, func(c *configs.Network) {
		named, narrow := credential(t, "named", configs.ScopeWrite), credential(t, "narrow", configs.ScopeWrite)
		named.Rankings = []string{"other"}
		narrow.Prefixes = []configs.Match{{Prefix: netip.MustParsePrefix("4.0.0.0/8")}}
		c.API = configs.Access{Credentials: append(staff(t), named, narrow), Rate: 1}
	})
	lasting := `{"ttl": "1h", ` + viaA[1:]
	put := s.expect(201, "PUT /v1/rankings/te", lasting, as("admin"))
	expiry := func() time.Time { return must(s.server.Store().Get(t.Context(), "te")).Expires }
	untilRefused := func(line string, headers ...string) {
		eventually(t, line+" is refused", func() bool { return s.call(line, "{", headers...).status == 429 })
	}
	before := expiry()
	untilRefused("PUT /v1/rankings/te")
	untilRefused("PUT /v1/rankings/te", as("read"))
	untilRefused("PUT /v1/rankings/te", as("named"))
	untilRefused("PUT /v1/rankings/te", as("narrow"))
	untilRefused("PATCH /v1/rankings/te", as("narrow"))
	untilRefused("PUT /v1/rankings/te?dry_run=true", as("write"))
	untilRefused("PUT /v1/rankings/te", as("links"), `If-Match: "99"`)
	untilRefused("DELETE /v1/rankings/te?list=x", as("admin"))
	s.expect(400, "PUT /v1/rankings/te", "{", as("write"))
	if !expiry().Equal(before) {
		t.Fatalf("the expiry has moved by %v", expiry().Sub(before))
	}
	for _, line := range []string{"PUT /v1/rankings/te", "PATCH /v1/rankings/te"} {
		eventually(t, "the last reprieve is behind", func() bool { return time.Until(expiry()) < time.Hour })
		asked := time.Now()
		untilRefused(line, as("write"), "If-Match: "+put.header.Get("ETag"))
		if lasts := expiry().Sub(asked); lasts < time.Hour {
			t.Errorf("after %s was refused, it lasts for %v", line, lasts)
		}
	}
}
