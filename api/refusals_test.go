package api_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/ranking"
)

func TestRefusalsAreProblemsAndChangeNothing(t *testing.T) {
	f := start(t)
	f.expect(201, "PUT /v1/rankings/te", viaB)
	f.expect(200, "PUT /v1/rankings/te", viaA)
	for _, c := range []struct {
		status                     int
		line, body, header, detail string
	}{
		{400, "PUT /v1/rankings/te", "", "", "empty"},
		{400, "PUT /v1/rankings/te", "{\n \"rules\": [}", "", "line 2, column 12"},
		{400, "PUT /v1/rankings/te", strings.Replace(viaB, "3.0.0.0/8", "3.0.0.1/8", 1), "", "did you mean 3.0.0.0/8"},
		{400, "PUT /v1/rankings/te", "rules: []", "Content-Type: application/json", "line 1"},
		{400, "PUT /v1/rankings/te?dryrun=true", viaB, "", "this call takes after, dry_run"},
		{400, "PUT /v1/rankings/te?dry_run=", viaB, "", "true or false"},
		{400, "PUT /v1/rankings/te?dry_run", viaB, "", "true or false"},
		{400, "PUT /v1/rankings/te?dry_run=false&dry_run=true", viaB, "", "2 times"},
		{400, "PUT /v1/rankings/te?dry_run=true;x", viaB, "", "can't be read"},
		{400, "PUT /v1/rankings/te?list=5", viaB, "", "add dry_run=true"},
		{400, "PUT /v1/rankings/te?dry_run=true&after=3.0.0.0/8", viaB, "", "after needs list"},
		{400, "PUT /v1/rankings/te?dry_run=true&list=10001", viaB, "", "from 1 to 10000"},
		{400, "DELETE /v1/rankings/te?force=true", "", "", "this call takes after, dry_run"},
		{400, "DELETE /v1/suspension?dry_run=true", "", "", "takes none"},
		{404, "DELETE /v1/rankings/other?dry_run=true", "", "", "no ranking is named"},
		{400, "POST /v1/rankings/te/rollback", `{"revision": 1}`, "", "no body"},
		{400, "POST /v1/rankings/te/rollback?revision=0", "", "", "revision"},
		{400, "GET /v1/rankings/te?revision=-1", "", "", "revision"},
		{400, "GET /v1/pes/nyc/routes?limit=many", "", "", "whole number"},
		{400, "GET /v1/pes/nyc/routes?limit=10001", "", "", "1 to 10000"},
		{400, "GET /v1/pes/nyc/routes?ip_version=5", "", "", "4 or 6"},
		{400, "GET /v1/pes/nyc/routes?prefix=10.1.0.0/8", "", "", "10.0.0.0/8"},
		{400, "GET /v1/pes/nyc/routes?after=x", "", "", "after"},
		{400, "GET /v1/explain?pe=nyc", "", "", "prefix is required"},
		{400, "GET /v1/explain?pe=nyc&prefix=10.0.0.0/8%2B", "", "", "without a +"},
		{403, "POST /v1/rankings/te/rollback", "", "Sec-Fetch-Site: cross-site", "another site"},
		{404, "GET /v1", "", "", "/openapi.json"},
		{404, "BREW /v1/teapot", "", "", "/v1/teapot"},
		{404, "GET /v1/rankings/%1b%5b2J", "", "", `\x1b[2J`},
		{404, "GET /v1/rankings/none/history", "", "", `"none"`},
		{404, "GET /v1/rankings/te?revision=9", "", "", "revision 9"},
		{404, "GET /v1/pes/nyx/routes", "", "", `did you mean "nyc"`},
		{405, "POST /v1/rankings/te", viaB, "", "GET, HEAD, PUT, PATCH, DELETE"},
		{405, "PUT /healthz", "", "", "GET"},
		{412, "PUT /v1/rankings/te", viaB, "If-Match: 1", "at revision 2"},
		{415, "PUT /v1/rankings/te", viaB, "Content-Type: application/xml", "application/yaml"},
		{415, "PUT /v1/rankings/te", viaB, "Content-Encoding: gzip", "uncompressed"},
		{
			422, "PUT /v1/rankings/te", strings.Replace(viaB, "transit-b", "transit-bb", 1), "",
			`did you mean "transit-b"`,
		},
		{422, "PUT /v1/rankings/a%20b", viaB, "", "letters"},
		{422, "GET /v1/explain?pe=lax&prefix=3.0.0.0/8", "", "", "unknown PE"},
		{422, "GET /v1/pes/nyc/routes?egress=transit", "", "", "unknown egress"},
		{422, "GET /v1/pes/nyc/routes?ranking=none", "", "", `"none"`},
	} {
		var headers []string
		if c.header != "" {
			headers = []string{c.header}
		}
		got := f.call(c.line, c.body, headers...)
		if got.status != c.status {
			t.Errorf("%s: status %d, want %d: %s", c.line, got.status, c.status, got.body)
		} else if p := got.problem(t); !strings.Contains(p.Detail, c.detail) {
			t.Errorf("%s: %q is not in the detail %q", c.line, c.detail, p.Detail)
		}
		if got.status == http.StatusMethodNotAllowed && !strings.Contains(got.header.Get("Allow"), c.detail) {
			t.Errorf("%s: Allow is %q", c.line, got.header.Get("Allow"))
		}
	}
	if f.revision() != 2 {
		t.Error("a refused call changed the store")
	}
	if p := f.expect(400, "PUT /v1/rankings/te", "{\n \"rules\": [}").problem(t); p.Line != 2 || p.Column != 12 {
		t.Errorf("the place is line %d, column %d", p.Line, p.Column)
	}
}

// beginUpload sends the head of a PUT, and leaves its body to the caller.
func (f *fixture) beginUpload(name string, length int) *net.TCPConn {
	conn := must(net.Dial("tcp", f.address)).(*net.TCPConn)
	f.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		f.Fatal(err)
	}
	fmt.Fprintf(conn, "PUT /v1/rankings/%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", name, length)
	return conn
}

func statusFrom(conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	return response.StatusCode
}

type spaces struct{}

func (spaces) Read(p []byte) (int, error) { return copy(p, strings.Repeat(" ", len(p))), nil }

func TestOversizeBodyIsRefused(t *testing.T) {
	f := start(t)
	if status := statusFrom(f.beginUpload("te",
		ranking.MaxDocumentSize+1)); status != http.StatusRequestEntityTooLarge {
		t.Errorf("before any of a declared body is sent: status %d", status)
	}
	chunked := io.MultiReader(strings.NewReader(viaA),
		io.LimitReader(spaces{}, int64(ranking.MaxDocumentSize+1-len(viaA))))
	got := f.do(must(http.NewRequest(http.MethodPut, "http://"+f.address+"/v1/rankings/te", chunked)))
	if got.problem(t).Status != http.StatusRequestEntityTooLarge {
		t.Errorf("chunked: %s", got.body)
	}
}

func TestBodyThatIsCutShortIsNotApplied(t *testing.T) {
	f := start(t)
	conn := f.beginUpload("te", len(viaA)+1)
	fmt.Fprint(conn, viaA)
	if err := conn.CloseWrite(); err != nil {
		t.Fatal(err)
	}
	if status := statusFrom(conn); status != http.StatusBadRequest || f.revision() != 0 {
		t.Errorf("status %d, revision %d", status, f.revision())
	}
}

func TestStalledLargeUploadsDelayNoSmallOne(t *testing.T) {
	f := start(t)
	large := strings.Repeat(" ", 70<<10)
	var stalled []net.Conn
	for i := range 5 {
		conn := f.beginUpload(fmt.Sprint("large", i), len(large)+len(viaA))
		fmt.Fprint(conn, large)
		stalled = append(stalled, conn)
	}
	f.expect(201, "PUT /v1/rankings/urgent", viaB)
	for _, conn := range stalled {
		fmt.Fprint(conn, viaA)
	}
	for i, conn := range stalled {
		if status := statusFrom(conn); status != http.StatusCreated {
			t.Errorf("upload %d: status %d", i, status)
		}
	}
}
