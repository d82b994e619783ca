package policy_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// refusals returns, for each prefix that an importer has judged, the check that refused it.
func refusals(importer *policy.Importer) (checks []policy.Check) {
	for i, result := range importer.Results {
		var check policy.Check
		if result.Refusal != nil {
			check = result.Refusal.Check
		}
		checks = append(checks, slices.Repeat([]policy.Check{check}, len(importer.Changes[i].Prefixes))...)
	}
	return checks
}

func TestASoundNextHopVouchesForNoOtherAndForNoLaterPolicy(t *testing.T) {
	via := func(nextHop string) wire.Change {
		attrs := plainRoute{path: []uint32{1}}.attrs(t)
		copy(attrs.NextHopBytes(), netip.MustParseAddr(nextHop).AsSlice())
		return wire.Change{Attrs: attrs, Prefixes: []wire.Prefix{prefixOf("44.1.0.0/16")}}
	}
	changes := []wire.Change{via("192.0.2.1"), via("192.0.2.2"), via("192.0.2.2"), via("192.0.2.1")}
	var importer policy.Importer
	for _, c := range []struct {
		server string
		want   []policy.Check
	}{
		{"192.0.2.2", []policy.Check{"", policy.ByNextHop, policy.ByNextHop, ""}},
		{"192.0.2.1", []policy.Check{policy.ByNextHop, "", "", policy.ByNextHop}},
	} {
		imports := importBy(nil)
		imports.Server = netip.MustParseAddr(c.server)
		importer.Run(imports, nil, changes)
		if got := refusals(&importer); !slices.Equal(got, c.want) {
			t.Errorf("with the server at %s: refused by %q, want %q", c.server, got, c.want)
		}
	}
}

func TestAMulticastPrefixIsRefusedWhereverItStandsInAnUpdate(t *testing.T) {
	for at := range 3 {
		prefixes := []wire.Prefix{prefixOf("44.1.0.0/16"), prefixOf("44.2.0.0/16")}
		prefixes = slices.Insert(prefixes, at, prefixOf("224.1.0.0/16"))
		var importer policy.Importer
		change := wire.Change{Attrs: plainRoute{path: []uint32{1}}.attrs(t), Prefixes: prefixes}
		importer.Run(importBy(nil), nil, []wire.Change{change})
		for i, check := range refusals(&importer) {
			if refused := check != ""; refused != (i == at) {
				t.Errorf("%v in %v: refused by %q", prefixes[i], prefixes, check)
			}
		}
	}
}
