package kit_test

import (
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/apps/kit"
	"github.com/irscp/irscp/ranking"
)

// spread returns a ranking of 10.i.0.0/16 by the egress that the i-th letter names. A space leaves the prefix out.
func spread(exits string) *ranking.Document {
	doc, ruleOf := &ranking.Document{Rules: []ranking.DocumentRule{}}, map[rune]int{}
	for i, exit := range exits {
		if exit == ' ' {
			continue
		}
		if _, known := ruleOf[exit]; !known {
			ruleOf[exit] = len(doc.Rules)
			doc.Rules = append(doc.Rules, ranking.DocumentRule{Orders: via(string(exit)).Rules[0].Orders})
		}
		rule, prefix := &doc.Rules[ruleOf[exit]], netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i)}), 16)
		rule.Prefixes = append(rule.Prefixes, ranking.Match{Prefix: prefix})
	}
	return doc
}

func (n *network) expectStored(want *ranking.Document) {
	n.t.Helper()
	stamped := *want
	stamped.TTL = ranking.Duration(ttl)
	n.with(func() {
		n.expire()
		if changes := ranking.Diff(&stamped, &n.document); len(changes) > 0 || n.stored.Revision == 0 {
			n.t.Fatalf("the ranking at revision %d differs: %v", n.stored.Revision, changes)
		}
	})
}

func (n *network) expectLastWrite(start string) {
	n.t.Helper()
	n.with(func() {
		if last := n.writes[len(n.writes)-1]; !strings.HasPrefix(last, start) {
			n.t.Errorf("the last write is %s, want %s", last, start)
		}
	})
}

func TestALeaseSendsTheLeastThatMakesTheRanking(t *testing.T) {
	const first, second = "aaaabbbbbbbbbbbb", "aaabbbbbbbbbbbb "
	edited := func(edit func(*ranking.Document)) *ranking.Document {
		doc := spread(first)
		edit(doc)
		return doc
	}
	rival := func(n *network) { n.store(edited(func(d *ranking.Document) { d.TTL, d.Rules = n.stored.TTL, nil })) }
	for name, c := range map[string]struct {
		between func(*network)
		next    *ranking.Document
		want    string
	}{
		"a renewal": {next: spread(first), want: "PATCH {}"},
		"a small change": {
			next: spread(second),
			want: `PATCH {"rules":[{"prefixes":["10.3.0.0/16"],"orders":[{"pes":["*"],"egresses":["b"]}]}],` +
				`"remove":["10.15.0.0/16"]}`,
		},
		"an override":      {next: edited(func(d *ranking.Document) { d.Rules[0].Override = true }), want: "PATCH"},
		"a large change":   {next: spread("a"), want: "PUT"},
		"another priority": {next: edited(func(d *ranking.Document) { d.Priority = new(7) }), want: "PUT"},
		"a rule with no prefix": {
			next: edited(func(d *ranking.Document) { d.Rules[0].Prefixes = nil }), want: "PUT",
		},
		"a prefix in two rules": {
			next: edited(func(d *ranking.Document) { d.Rules = append(spread("c").Rules, d.Rules...) }), want: "PUT",
		},
		"after another's write": {rival, spread(second), "PUT"},
		"after the store gave its revision to another's write": {
			func(n *network) {
				n.revision--
				rival(n)
			}, spread(second), "PUT",
		},
		"after an expiry":   {func(*network) { time.Sleep(ttl) }, spread(second), "PUT"},
		"at another server": {func(n *network) { n.set("s1", down) }, spread(second), "PATCH"},
		"at an old server":  {func(n *network) { n.set("s1", old) }, spread(second), "PUT"},
		"with no list":      {(*network).refuseQuestions, spread(second), "PATCH"},
		"with no list, expired": {
			func(n *network) {
				n.refuseQuestions()
				time.Sleep(ttl)
			}, spread(second), "PUT",
		},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, n *network) {
				lease := n.lease(kit.Always)
				expect(t, lease.Hold(t.Context(), spread(first)), nil)
				time.Sleep(interval)
				if c.between != nil {
					c.between(n)
				}
				expect(t, lease.Hold(t.Context(), c.next), nil)
				n.expectLastWrite(c.want)
				n.expectStored(c.next)
			})
		})
	}
}

func (n *network) refuseQuestions() {
	n.set("s1", busy)
	n.set("s2", busy)
}

func TestPutMayBeGivenTheSameDocumentAfterAnEdit(t *testing.T) {
	run(t, func(t *testing.T, n *network) {
		lease, doc := n.lease(kit.WhenOverdue), spread("aaaabbbbbbbb")
		must(lease.Put(t.Context(), doc))
		doc.Rules[0].Orders[0].Egresses[0] = "c"
		must(lease.Put(t.Context(), doc))
		n.expectLastWrite("PATCH")
		n.expectStored(spread("ccccbbbbbbbb"))
	})
}

func TestKeepRenewsWhileQuestionsAreRefused(t *testing.T) {
	for _, write := range []func(*testing.T, *kit.Lease) error{
		func(t *testing.T, l *kit.Lease) error { return l.Hold(t.Context(), via("east")) },
		func(t *testing.T, l *kit.Lease) error { return put(t, l, "east") },
	} {
		run(t, func(t *testing.T, n *network) {
			lease := n.lease(kit.WhenOverdue)
			n.background(lease.Keep)
			expect(t, write(t, lease), nil)
			n.refuseQuestions()
			time.Sleep(3 * ttl)
			n.expectVia("east")
			n.expectLastWrite("PATCH {}")
		})
	}
}

func TestHoldTakesBackAChangeWhoseAnswerWasLost(t *testing.T) {
	run(t, func(t *testing.T, n *network) {
		lease := n.lease(kit.WhenOverdue)
		expect(t, lease.Hold(t.Context(), via("east")), nil)
		n.set("s1", mute)
		expect(t, lease.Hold(t.Context(), via("west")), client.ReasonPrecondition)
		expect(t, lease.Hold(t.Context(), via("east")), nil)
		n.expectVia("east")
	})
}

func TestTheStoredRankingIsWhatTheApplicationWantsWhateverBefallsIt(t *testing.T) {
	for seed := range uint64(20) {
		run(t, func(t *testing.T, n *network) {
			random := rand.New(rand.NewPCG(seed, 1))
			lease, exits := n.lease(kit.AtStart), []byte(strings.Repeat("a", 12))
			for range 100 {
				for _, server := range []string{"s1", "s2"} {
					n.set(server, []health{well, well, well, down, mute, busy, old}[random.IntN(7)])
				}
				for range random.IntN(3) {
					exits[random.IntN(len(exits))] = "ab "[random.IntN(3)]
				}
				switch random.IntN(12) {
				case 0:
					lease = n.lease(kit.AtStart)
				case 1:
					time.Sleep(ttl)
				case 2, 3:
					time.Sleep(interval)
				}
				doc := spread(string(exits))
				var err error
				if seed%2 == 0 {
					err = lease.Hold(t.Context(), doc)
				} else {
					_, _ = lease.Inspect(t.Context())
					_, err = lease.Put(t.Context(), doc)
				}
				if err == nil {
					n.expectStored(doc)
				}
			}
			writes := strings.Join(n.writes, "\n")
			if strings.Count(writes, `PATCH {"`) < 5 || strings.Count(writes, "PUT") < 5 {
				t.Errorf("seed %d tries too little:\n%s", seed, writes)
			}
		})
	}
}
