package api_test

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/boltstore"
)

const patchTE = "PATCH /v1/rankings/te"

// rank returns a block of the text notation.
func rank(prefixes, egresses string) string {
	return fmt.Sprintf("rank { prefix { %s } pe { * } egresses { %s } }\n", prefixes, egresses)
}

// expectRanking requires that "te" means the same as a text.
func (f *fixture) expectRanking(text string) {
	f.Helper()
	stored := must(f.store.Get(f.Context(), "te")).Ranking.Document(f.server.Network())
	if changes := ranking.Diff(must(ranking.Parse([]byte(text), "")), stored); len(changes) > 0 {
		f.Errorf("the ranking differs: %v", changes)
	}
}

func TestAPatchChangesItsOwnPrefixesAndRenews(t *testing.T) {
	t.Parallel()
	f := start(t)
	const settings = "priority 7\nttl 1h\n"
	before := settings + rank("3.0.0.0/8 4.0.0.0/8 5.0.0.0/8+", "transit-a")
	f.expect(201, "PUT /v1/rankings/te", before)
	patch := must(ranking.ParsePatch([]byte(
		rank("4.0.0.0/8 6.0.0.0/8", "transit-b")+"remove { 3.0.0.0/8 5.0.0.0/8 9.0.0.0/8 }"), ""))

	tried := must(f.client.PatchRanking(t.Context(), "te", patch, client.WriteOptions{DryRun: true}))
	var changes []string
	for _, change := range tried.Changes {
		changes = append(changes, change.String())
	}
	want := []string{
		"3.0.0.0/8 at *: transit-a -> (unranked)",
		"4.0.0.0/8 at *: transit-a -> transit-b",
		"6.0.0.0/8 at *: (unranked) -> transit-b",
	}
	if !slices.Equal(changes, want) || tried.PrefixCount != 3 || tried.Preview == nil || f.revision() != 1 {
		t.Errorf("the dry run gives %+v, and the store is at %d", tried, f.revision())
	}
	f.expectRanking(before)

	after := settings + rank("5.0.0.0/8+", "transit-a") + rank("4.0.0.0/8 6.0.0.0/8", "transit-b")
	done := must(f.client.PatchRanking(t.Context(), "te", patch, client.WriteOptions{If: ranking.IfRevision(1)}))
	f.expectRanking(after)
	if done.Revision != 2 || done.Created || done.RuleCount != 2 || done.PrefixCount != 3 {
		t.Errorf("the patch gives %+v", done)
	}

	renewed := f.expect(200, patchTE, "{}", `If-Match: "2"`)
	f.expectRanking(after)
	expires := must(f.client.Ranking(t.Context(), "te")).Expires
	if renewed.header.Get("ETag") != `"3"` || !expires.After(done.Expires) {
		t.Errorf("after the renewal %+v, it expires at %v", renewed, expires)
	}
	f.expect(200, "POST /v1/rankings/te/rollback", "")
	f.expectRanking(before)
}

func TestARefusedPatchNamesTheCauseAndChangesNothing(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.expect(201, "PUT /v1/rankings/te", viaA)
	good := rank("4.0.0.0/8", "transit-b")
	const crossing = "rank { prefix { 5.0.0.0/8 } pe { nyc } egresses { transit-b transit-a } " +
		"pe { sfo } egresses { transit-a transit-b } }"
	for _, c := range []struct {
		status                     int
		line, body, header, detail string
	}{
		{400, patchTE, "", "", "empty"},
		{400, patchTE, `{"ttl": "1h"}`, "", `"ttl"`},
		{400, patchTE, `{"remove": ["3.0.0.1/8"]}`, "", "line 1, column 13"},
		{400, patchTE + "?dryrun=true", good, "", "this call takes after, dry_run"},
		{404, "PATCH /v1/rankings/none", good, "", "put the whole ranking"},
		{404, "PATCH /v1/rankings/none", good, "If-Match: 1", "put the whole ranking"},
		{404, "PATCH /v1/rankings/none?dry_run=true", good, "", "put the whole ranking"},
		{412, patchTE, good, "If-Match: 9", "at revision 1"},
		{412, patchTE + "?dry_run=true", good, "If-Match: 9", "at revision 1"},
		{412, patchTE, good, "If-None-Match: *", "at revision 1"},
		{415, patchTE, "{}", "Content-Type: application/merge-patch+json", "application/json"},
		{422, "PATCH /v1/rankings/@suspend", "{}", "", "cannot name a ranking"},
		{422, patchTE, good + "remove { 4.0.0.0/8 }", "", "line 2, column 10: 4.0.0.0/8 is both removed"},
		{422, patchTE, good + rank("4.0.0.0/8", "transit-a"), "", "also in rule 1"},
		{422, patchTE, good + rank("5.0.0.0/8", "transitb"), "", `rule 2: unknown egress "transitb"`},
		{422, patchTE, good + crossing, "", "rule 2: breaks RC-2"},
	} {
		got := f.expect(c.status, c.line, c.body, cmp.Or(c.header, "Accept: */*"))
		if detail := got.problem(t).Detail; !strings.Contains(detail, c.detail) {
			t.Errorf("%s %s: %q lacks %q", c.line, c.body, detail, c.detail)
		}
	}
	if f.revision() != 1 {
		t.Errorf("the store is at revision %d", f.revision())
	}
}

// startNarrow has the credential "lb", which may write "te" within 10.0.0.0/8.
func startNarrow(t *testing.T) secured { return startNarrowOn(t, must(boltstore.Open(t.TempDir()))) }

func startNarrowOn(t *testing.T, store ranking.Store) secured {
	return startSecuredOn(t, store, func(c *configs.Network) {
		lb := credential(t, "lb", configs.ScopeWrite)
		lb.Rankings = []string{"te"}
		lb.Prefixes = []configs.Match{{Prefix: netip.MustParsePrefix("10.0.0.0/8"), More: true}}
		c.API.Credentials = append(staff(t), lb)
	})
}

func TestAPatchNeedsTheGrantsOfAPut(t *testing.T) {
	t.Parallel()
	s := startNarrow(t)
	inside := rank("10.1.0.0/16", "transit-a")
	s.expect(404, patchTE, inside, as("lb"), "If-Match: 1")
	s.expect(404, patchTE+"?dry_run=true", inside, as("lb"), "If-Match: *")
	s.expect(201, "PUT /v1/rankings/te", inside, as("lb"))
	s.expect(412, patchTE, inside, as("lb"), "If-Match: 9")
	s.expect(200, patchTE, inside, as("lb"))
	s.expect(403, patchTE, inside, as("read"))
	s.expect(403, "PATCH /v1/rankings/other", inside, as("lb"))
	s.expect(403, patchTE+"?force=true", inside, as("lb"))
	s.expect(403, patchTE, rank("4.0.0.0/8", "transit-a"), as("lb"))
	s.expect(403, patchTE, "remove { 4.0.0.0/8 }", as("lb"))

	s.expect(200, patchTE, rank("4.0.0.0/8 5.0.0.0/8", "transit-a"), as("admin"))
	for _, outside := range []string{"4.0.0.0/8", "5.0.0.0/8"} {
		s.expect(403, patchTE, "{}", as("lb"))
		s.expect(403, patchTE+"?dry_run=true", inside, as("lb"))
		s.expect(200, patchTE, "remove { "+outside+" }", as("admin"))
	}
	s.expect(200, patchTE, "{}", as("lb"))
	s.reload(func(c *configs.Network) {
		c.API.Credentials = append(staff(t), credential(t, "lb", configs.ScopeWrite))
		c.API.Credentials[len(c.API.Credentials)-1].Prefixes = []configs.Match{
			{Prefix: netip.MustParsePrefix("10.2.0.0/16")},
		}
	})
	s.expect(403, patchTE, "{}", as("lb"))

	if log := s.log.String(); !strings.Contains(log, `call="PATCH /v1/rankings/te" status=200`) {
		t.Errorf("the log lacks the patch:\n%s", log)
	}
	if author := must(s.store.Get(t.Context(), "te")).Author; author != "lb" {
		t.Errorf("the author is %q", author)
	}
}

func TestConcurrentPatchesAllCount(t *testing.T) {
	t.Parallel()
	s := startNarrow(t)
	s.expect(201, "PUT /v1/rankings/te", "rules: []", as("lb"))
	lb := s.clientWith(client.Access{Token: client.Token(tokenOf("lb"))})
	var all strings.Builder
	var writers sync.WaitGroup
	for i := range 20 {
		text := rank(fmt.Sprintf("10.%d.0.0/16", i), "transit-a")
		all.WriteString(text)
		writers.Go(func() {
			if _, err := lb.PatchRankingText(t.Context(), "te", []byte(text), client.WriteOptions{}); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	s.expectRanking(all.String())
}

// busyStore has another server's patch come just ahead of each one.
type busyStore struct {
	ranking.Store
	theirs atomic.Pointer[ranking.Patch]
}

func (s *busyStore) Patch(
	ctx context.Context, p *ranking.Patch, labels ranking.LabelChange, condition ranking.Condition,
) (ranking.Record, error) {
	if _, err := s.Store.Patch(ctx, s.theirs.Load(), ranking.LabelChange{}, ranking.Condition{}); err != nil {
		return ranking.Record{}, err
	}
	return s.Store.Patch(ctx, p, labels, condition)
}

func TestABusyServerShutsNoCredentialOutOfItsOwnPrefixes(t *testing.T) {
	t.Parallel()
	store := &busyStore{Store: must(boltstore.Open(t.TempDir()))}
	s := startNarrowOn(t, store)
	othersWrite := func(text string) {
		doc := must(ranking.ParsePatch([]byte(text), ""))
		store.theirs.Store(must(ranking.ResolvePatch("te", doc, s.server.Network())))
	}
	via := func(prefixes string) string { return rank(prefixes, "transit-a") }
	s.expect(201, "PUT /v1/rankings/te", via("10.1.0.0/16"), as("lb"))
	othersWrite(via("10.2.0.0/16"))
	done := s.expect(200, patchTE, via("10.3.0.0/16"), as("lb"))
	s.expect(412, patchTE, via("10.4.0.0/16"), as("lb"), "If-Match: "+done.header.Get("ETag"))
	othersWrite(via("4.0.0.0/8"))
	s.expect(403, patchTE, via("10.5.0.0/16"), as("lb"))
	s.expectRanking(via("4.0.0.0/8 10.1.0.0/16 10.2.0.0/16 10.3.0.0/16"))
}
