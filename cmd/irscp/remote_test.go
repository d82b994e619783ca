package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"unicode"

	"github.com/irscp/irscp/api/client"
)

func TestRankPatch(t *testing.T) {
	startServer(t)
	change := writeFile(t, "change.yaml", strings.Replace(viaA, "3.0.0.0", "4.0.0.0", 1)+"remove: [3.0.0.0/8]\n")
	command(t, 1, "rank", "patch", "te", change).complains(`no ranking is named "te"`)
	irscpWith(t, viaB, 0, "rank", "apply", "te", "-")
	command(t, 0, "rank", "patch", "te", change, "--dry-run").prints("would be patched",
		"3.0.0.0/8 at *: transit-b, transit-a -> (unranked)", "4.0.0.0/8 at *: (unranked) -> transit-a, transit-b")
	command(t, 1, "rank", "patch", "te", change, "--if-match", "7").complains("at revision 1")
	command(t, 1, "rank", "patch", "te", writeFile(t, "bad.rank", viaB+"remove { 3.0.0.0/8 }")).
		complains("bad.rank: line 2", "3.0.0.0/8 is both removed and in a rule")
	command(t, 0, "rank", "patch", "te", change).prints("te: patched, now at revision 2 (1 rule, 1 prefix)")
	command(t, 0, "rank", "get", "te").prints("4.0.0.0/8")
	irscpWith(t, "remove: [4.0.0.0/8]\n", 0, "rank", "patch", "te", "-").prints("0 rules, 0 prefixes")
}

func TestRankPatchSaysWhatToDoAtAServerWithoutPatches(t *testing.T) {
	older := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(http.StatusMethodNotAllowed)
		fmt.Fprintf(w, `{"status": 405, "detail": "not PATCH", "reason": %q}`, client.ReasonMethod)
	}))
	defer older.Close()
	irscpWith(t, "{}", 1, "rank", "patch", "te", "-", "--api", older.URL).complains("use 'irscp rank apply'")
}

func TestRankCommands(t *testing.T) {
	startServer(t)
	a := writeFile(t, "a.yaml", viaA)
	command(t, 0, "rank", "list").prints("No rankings")
	command(t, 0, "rank", "apply", "te", a, "--dry-run").prints("would be created", "(unranked) -> transit-a, transit-b")
	command(t, 1, "rank", "get", "te").complains(`no ranking is named "te"`)
	command(t, 0, "rank", "apply", "te", a).prints("te: created, now at revision 1")
	command(t, 0, "rank", "diff", "te").prints("(unranked) -> transit-a")
	irscpWith(t, viaB, 0, "rank", "diff", "te", "-").prints("transit-a, transit-b -> transit-b, transit-a")
	irscpWith(t, viaB, 1, "rank", "apply", "te", "-", "--if-match", "7").complains("at revision 1")
	irscpWith(t, viaB, 0, "rank", "apply", "te", "-", "--if-match", "1").prints("replaced", "revision 2")
	irscpWith(t, viaB, 0, "rank", "diff", "te", "-").prints("No difference")
	command(t, 1, "rank", "apply", "te", writeFile(t, "bad.rank", crossing)).complains("bad.rank: line 3", "RC-2", "loop")
	irscpWith(t, crossing, 1, "rank", "apply", "te", "-", "--json").prints(`"constraint": "RC-2"`)

	for _, format := range []string{"yaml", "json", "text"} {
		text := command(t, 0, "rank", "get", "te", "--revision", "1", "--format", format).stdout
		irscpWith(t, text, 0, "rank", "diff", "te", "-").prints("transit-b, transit-a -> transit-a, transit-b")
	}
	command(t, 0, "rank", "list").prints("te 2 100 1 1")
	command(t, 0, "rank", "diff", "te").prints("transit-a, transit-b -> transit-b, transit-a")
	command(t, 0, "rank", "diff", "te", "--from", "2", "--to", "1").prints("transit-b, transit-a -> transit-a, transit-b")
	command(t, 1, "rank", "diff", "te", "--from", "9").complains("revision 9")
	command(t, 0, "rank", "rollback", "te").prints("rolled back to revision 1, now at revision 3")
	command(t, 1, "rank", "delete", "te", "--if-match", "2").complains("at revision 3")
	command(t, 0, "rank", "delete", "te").prints("te: deleted")
	command(t, 0, "rank", "diff", "te").prints("-> (unranked)")
	command(t, 0, "rank", "history", "te").prints("deleted", "past 100 1 1")
	command(t, 0, "rank", "rollback", "te", "2").prints("rolled back to revision 2")
	irscpWith(t, viaB, 0, "rank", "diff", "te", "-").prints("No difference")
}

func TestShowCommandsAndCompletion(t *testing.T) {
	startServer(t)
	irscpWith(t, viaA, 0, "rank", "apply", "te", "-")
	command(t, 0, "show", "status").prints("Server: s1", "0 of 4 established")
	command(t, 0, "show", "neighbors").prints("transit-b provider 127.0.3.2 64602 sfo", "nyc pe 127.0.2.1 64500")
	command(t, 0, "show", "neighbors", "TRANSIT-A").prints("is a provider's CE at nyc")
	command(t, 1, "show", "neighbors", "lax").complains("no neighbour")
	command(t, 0, "show", "routes").prints("No routes")
	command(t, 1, "show", "routes", "nyx").complains(`did you mean "nyc"`)
	command(t, 1, "explain", "nyc", "3.0.0.1/8").complains("3.0.0.0/8")
	for line, want := range map[string]string{"explain ": "nyc sfo :4", "rank get t": "te :4", "show routes --egress transit-b": "transit-b :4"} {
		command(t, 0, append([]string{"__complete"}, strings.Split(line, " ")...)...).prints(want)
	}
}

// reports lists the commands that print what a server says.
func reports() []string {
	return []string{
		"show status", "show neighbors", "show neighbors 127.0.3.1", "show routes nyc", "explain nyc 3.0.0.0/8", "rank list",
		"rank get te", "rank history te", "rank diff te -", "rank apply te - --dry-run", "rank rollback te", "rank delete te",
	}
}

func TestServersTextCannotActOnATerminal(t *testing.T) {
	const text = `"x\u001b[2J\u009b\u202e\r"`
	answer := strings.ReplaceAll(`{"name": T, "summary": T, "ranking": T, "detail": T, "dry_run": true,
		"neighbors": [{"name": T, "address": "127.0.3.1", "last_error": T}], "rankings": [{"name": T}], "versions": [],
		"routes": [{"as_path": T}, {"egress_name": T}], "candidates": [{"reason": T}], "changes": [{"old": [T]}],
		"rules": [{"orders": [{"pes": [T]}]}], "preview": {"moves": [{"pe": T}]}}`, "T", text)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodDelete {
			w.Header().Set("Content-Type", "application/problem+json")
			w.WriteHeader(http.StatusConflict)
		}
		if r.URL.Path == "/v1/status" {
			fmt.Fprintf(w, `{"name": %s, "version": %[1]s}`, text)
			return
		}
		fmt.Fprint(w, answer)
	}))
	defer server.Close()
	for _, line := range reports() {
		for _, asJSON := range []bool{false, true} {
			status := exitSuccess
			if line == "rank delete te" {
				status = exitFailure
			}
			got := command(t, status, append(strings.Fields(line), "--api", server.URL, fmt.Sprint("--json=", asJSON))...)
			output := got.stdout + got.stderr
			if output == "" || strings.ContainsFunc(output, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) ||
				asJSON && !json.Valid([]byte(got.stdout)) {
				t.Errorf("%s printed %q", line, output)
			}
		}
	}
}

func TestUnreachableServerIsExplained(t *testing.T) {
	networkText(t)
	for _, line := range reports() {
		command(t, exitFailure, strings.Fields(line)...).complains("no answer from 127.0.0.1:", "IRSCP_API")
	}
	command(t, 0, "__complete", "explain", "").prints(":4")
	silent := listen(t)
	command(t, exitFailure, "rank", "list", "--api", silent.Addr().String(), "--timeout", "20ms").complains("--timeout")
}
