package configs_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
)

// small has a server on line 3, PEs on lines 5 and 6, a CE on line 8 and a link on line 9.
const small = `asn: 64500
servers:
  - {name: s1, address: 10.0.1.1}
pes:
  - {name: nyc, address: 10.0.2.1}
  - {name: sfo, address: 10.0.2.2}
ces:
  - {name: acme, address: 10.0.3.1, asn: 64601, pe: nyc, role: peer}
igp: {links: [{a: nyc, b: sfo}]}
`

func edit(t *testing.T, text, old, replacement string) string {
	t.Helper()
	if !strings.Contains(text, old) {
		t.Fatalf("no %q to replace", old)
	}
	return strings.Replace(text, old, replacement, 1)
}

func faults(text string) []string {
	var format configs.Format
	if strings.HasPrefix(text, "{") {
		format = configs.JSON // some faulty JSON is good YAML
	}
	if _, err := configs.Parse([]byte(text), format); err != nil {
		return strings.Split(err.Error(), "\n")
	}
	return nil
}

func wantOneFault(t *testing.T, text string, line int, cause string) {
	t.Helper()
	got := faults(text)
	if len(got) != 1 || !strings.HasPrefix(got[0], fmt.Sprintf("line %d,", line)) || !strings.Contains(got[0], cause) {
		t.Errorf("got %.500q, want only line %d and %q", got, line, cause)
	}
}

func TestEachMistakeGivesOneErrorWithItsLine(t *testing.T) {
	for _, c := range []struct {
		old, replacement string
		line             int
		cause            string
	}{
		{"asn: 64500\n", "", 1, "needs an asn"},
		{"64500", "", 1, "asn has no value"},
		{"role: peer", "role: peer, interface: caf\xe9", 8, "save the file as UTF-8"},
		{"64500", "[1]", 1, "must be one value"},
		{"64500", "0", 1, "RFC 7607"},
		{"64500", "23456", 1, "AS_TRANS"},
		{"64500", "4294967296", 1, "not an AS number"},
		{"64500", "1.65536", 1, "not an AS number"},
		{"64500", "64500.0", 1, "ambiguous"},
		{"64601", "AS64500", 8, "the network's own"},
		{"pes:", "pe:", 4, `did you mean "pes"?`},
		{"address: 10.0.2.1", "addrss: 10.0.2.1", 5, `did you mean "address"?`},
		{"role: peer", "role:peer", 8, "space after the colon"},
		{"nyc,", "nyc, colour: red,", 5, "the keys of a PE are name, address"},
		{"igp:", "ASN: 1\nigp:", 9, "already set on line 1"},
		{"igp:", "store: [x]\nigp:", 9, "must be keys with values"},
		{"name: acme", "name: NYC", 8, "already used on line 5"},
		{"name: acme", "name: Blackhole", 8, "reserved"},
		{"name: acme", `name: "*"`, 8, "reserved"},
		{"name: acme", "name: a/b", 8, "not a name"},
		{"name: acme", "name: acme.", 8, "not a name"},
		{"name: acme", `name: "a\e[2J"`, 8, `"a\x1b[2J"`},
		{"name: acme", "name: " + strings.Repeat("a", 64), 8, "not a name"},
		{"name: nyc", "name: 10.0.2.1", 5, "looks like an address"},
		{"10.0.3.1", "10.0.2.2", 8, "already used on line 6"},
		{"10.0.3.1", `"::ffff:10.0.2.2"`, 8, "already used on line 6"},
		{"10.0.3.1", "10.0.1.1", 8, `used by server "s1"`},
		{"10.0.3.1", "10.0.3.1/30", 8, "leave out the /30"},
		{"10.0.3.1", "10.0.3.1:179", 8, "key of its own"},
		{"10.0.3.1", "0.0.0.0", 8, "one host"},
		{"10.0.3.1", "224.0.0.5", 8, "one host"},
		{"10.0.3.1", "fe80::1", 8, "one link only"},
		{"10.0.3.1", "2001:db8::3", 8, `server "s1" has no address6`},
		{"10.0.2.2", "2001:db8::2", 6, `server "s1" has no address6`},
		{"10.0.2.2", "10.0.2.2, address6: 10.0.2.9", 6, "not an IPv6 address"},
		{"10.0.2.2", "10.0.2.2, port: 65536", 6, "from 1 to 65535"},
		{"10.0.2.2", "10.0.2.2, passive: maybe", 6, "neither true nor false"},
		{"10.0.2.2", "10.0.2.2, servers: []", 6, "servers is empty"},
		{"10.0.2.2", "10.0.2.2, servers: [s2]", 6, `unknown server "s2"`},
		{"10.0.2.2", "10.0.2.2, servers: [s1, S1]", 6, "duplicate server"},
		{"10.0.1.1}", "10.0.1.1, api: 8080}", 3, "host and a port"},
		{"10.0.1.1}", "10.0.1.1, router_id: 0.0.0.0}", 3, "router_id"},
		{"pes:", "  - {name: S1, address: 10.0.1.2}\npes:", 4, "duplicate name"},
		{"pes:", "  - {name: s2, address: 10.0.1.1}\npes:", 4, "duplicate address"},
		{"pes:", "  - {name: s2, address: 10.0.1.2, router_id: 10.0.1.1}\npes:", 4, "duplicate router_id"},
		{"pe: nyc", "pe: nyx", 8, `unknown PE "nyx": did you mean "nyc"?`},
		{", role: peer", "", 8, "RFC 8212"},
		{"peer", "transit", 8, "customer, peer or provider"},
		{"peer", "peer, pe_address: 10.0.3.1", 8, "CE's own address"},
		{"peer", "peer, pe_address: 2001:db8::1", 8, "not an IPv4 address"},
		{"peer", "peer, max_prefixes: 1.000", 8, "whole number"},
		{"peer", "peer, keep_attributes: [256]", 8, "type code from 0 to 255"},
		{"peer", "peer, keep_attributes: [aigp]", 8, "not transitive"},
		{"peer", "peer, drop_attributes: [35]", 8, "BGP itself"},
		{"peer", "peer, drop_attributes: [8]", 8, "remove_communities"},
		{"peer", "peer, keep_attributes: [40], drop_attributes: [Prefix_SID]", 8, "prefix-sid is in keep_"},
		{"peer", "peer, local_pref: -1", 8, "whole number"},
		{"peer", "peer, capacity: 1000", 8, "with a unit"},
		{"peer", "peer, capacity: 10GB/s", 8, "bytes"},
		{"peer", "peer, capacity: 0G", 8, "from 1bps"},
		{"b: sfo", "b: NYC", 9, "to itself"},
		{"igp:", "rollout_delay: 5\nigp:", 9, "has no unit: write 5s"},
		{"igp:", "startup_wait: -1s\nigp:", 9, "from 0s to 24h"},
		{"igp:", "connect_retry: 0s\nigp:", 9, "from 1ms"},
		{"igp:", "hold_time: 2s\nigp:", 9, "3s to 65535s"},
		{"igp:", "hold_time: 3500ms\nigp:", 9, "3s to 65535s"},
		{"igp:", "hold_time: 65536s\nigp:", 9, "3s to 65535s"},
		{"igp:", "store: {etcd: [ftp://127.0.0.1:1]}\nigp:", 9, "not a URL"},
		{"igp:", "store: {etcd: [http://a:b@127.0.0.1:1]}\nigp:", 9, "etcd: an endpoint may not hold a user"},
		{"igp:", "store: {username: u}\nigp:", 9, "needs store.etcd"},
		{"igp:", "store: {etcd: 'h:1', prefix: 'a b'}\nigp:", 9, "not a key prefix"},
		{"igp:", "store: {etcd: 'h:1', password_file: p}\nigp:", 9, "needs store.username"},
		{"igp:", "store: {etcd: 'https://h:1', cert_file: c}\nigp:", 9, "needs store.key_file"},
		{"igp:", "store: {etcd: 'http://h:1', ca_file: c}\nigp:", 9, "would not use the certificates"},
		{"igp:", "store: {etcd: ['https://h:1', 'h:2']}\nigp:", 9, "differ in TLS"},
		{"igp:", "mesh_hold_time: 1s\nigp:", 9, "3s to 65535s"},
		{"igp:", "graceful_restart: {restart_time: 4096s}\nigp:", 9, "0s to 4095s"},
		{"igp:", "graceful_restart: {redundant_restart_time: 1500ms}\nigp:", 9, "whole seconds"},
		{"igp:", "graceful_restart: {long_lived: 16777216s}\nigp:", 9, "0s to 16777215s"},
		{"10.0.2.2", "10.0.2.2, router_id: 10.0.2.1", 6, "already used on line 5"},
		{"peer", "peer, link_subnet: 10.0.3.1/31", 8, "write the subnet, 10.0.3.0/31"},
		{"peer", "peer, link_subnet: 10.0.3.0", 8, "not a prefix"},
		{"igp: {", `igp: {ospf_file: "a\e", `, 9, "can't be printed"},
		{"igp: {", "igp: {bgp_ls: {name: ls, address: 10.0.3.1}, ", 9, "already used on line 8"},
		{"igp: {", "igp: {bgp_ls: {name: ls, address: 10.0.1.1}, ", 9, `used by server "s1"`},
		{"igp: {", "igp: {bgp_ls: {name: sfo, address: 10.0.2.1}, ", 9, "duplicate name"},
		{"igp: {", "igp: {bgp_ls: {name: ls, address: 10.0.2.1, port: 1179}, ", 9, `the session of PE "nyc"`},
		{"igp: {", "igp: {bgp_ls: [{name: a, address: 10.0.2.1}, {name: b, address: 10.0.2.1}], ", 9, "duplicate address"},
		{"igp: {", "igp: {bgp_ls: {name: ls, address: 10.0.4.1, servers: s2}, ", 9, "unknown server"},
	} {
		t.Run(c.replacement, func(t *testing.T) { wantOneFault(t, edit(t, small, c.old, c.replacement), c.line, c.cause) })
	}
}

func TestJSONAndTOMLErrorsHaveLinesToo(t *testing.T) {
	json, toml := read(t, "examples/network.json"), read(t, "examples/network.toml")
	for _, c := range []struct{ text, old, replacement, cause string }{
		{json, `"passive"`, `"pasive"`, `did you mean "passive"?`},
		{json, `"passive": true`, `"passive": true, "passive": false`, "duplicate key"},
		{json, `"pe": "chi"`, `"pe": "chic"`, "unknown PE"},
		{json, `"1ms"}`, `"1ms"},`, "remove the comma"},
		{json, `"1s",`, `"1s", // why`, "comments"},
		{json, `"30s"`, `30s`, "not JSON"},
		{toml, `passive =`, `pasive =`, `did you mean "passive"?`},
		{toml, `[igp]`, `[ipg]`, `did you mean "igp"?`},
		{toml, `[igp]`, `[ces]`, "duplicate key"},
		{toml, `cost = 30`, `cost = 30, cost = 3`, "duplicate key"},
		{toml, `"21ms"`, `21`, "has no unit"},
		{toml, `pe = "chi"`, `pe = "chic"`, "unknown PE"},
		{toml, `"127.0.3.2"`, `127.0.3.2`, "need quotes"},
	} {
		before, _, _ := strings.Cut(c.text, c.old)
		wantOneFault(t, edit(t, c.text, c.old, c.replacement), strings.Count(before, "\n")+1, c.cause)
	}
	wantOneFault(t, toml+"[igp]\n", strings.Count(toml, "\n")+1, "duplicate key")
}

func TestSeveralErrorsComeInOrderAndAreBounded(t *testing.T) {
	got := faults(edit(t, small, "pe: nyc", "pe: lax") + "colour: red\n")
	if len(got) != 2 || !strings.HasPrefix(got[0], "line 8,") || !strings.HasPrefix(got[1], "line 10,") {
		t.Errorf("got %q", got)
	}
	got = faults(small + strings.Repeat("colour: red\n", 1000))
	if len(got) != 21 || !strings.Contains(got[20], "more errors") {
		t.Errorf("got %q", got)
	}
}

func TestSizeLimits(t *testing.T) {
	for list, limit := range map[string]int{"servers": 256, "pes": egress.MaxLinks} {
		text := `{"asn": 1, "` + list + `": [` + strings.Repeat(`{"name": "a", "address": "10.0.0.1"},`, limit) + `{}]}`
		if got, want := strings.Join(faults(text), "\n"), fmt.Sprint("the limit is ", limit); !strings.Contains(got, want) {
			t.Errorf("got %s, want %q", got, want)
		}
	}
}

func TestLimitsThatOnlySomeNetworksMeet(t *testing.T) {
	network := func(pes int, rest string) string {
		var b strings.Builder
		b.WriteString("asn: 1\nservers: [{name: s, address: 192.0.2.1}]\npes:\n")
		for i := range pes {
			fmt.Fprintf(&b, "- {name: pe%d, address: 10.0.%d.%d}\n", i, i/250, 1+i%250)
		}
		return b.String() + rest
	}
	parse(t, network(5001, ""))
	for text, want := range map[string]string{
		network(5001, "igp: {links: [{a: pe0, b: pe1}]}"): "with an IGP topology, the limit is 5000",
		network(16385, "mode: shadow"):                    "counts twice; the limit is 32768",
	} {
		if got := strings.Join(faults(text), "\n"); !strings.Contains(got, want) {
			t.Errorf("got %s, want %q", got, want)
		}
	}
}

func TestZeroDiffersFromAbsent(t *testing.T) {
	absent := parse(t, small)
	if absent.RolloutDelay != time.Second || absent.StartupWait != 30*time.Second || absent.CEs[0].LocalPref != 200 || absent.Servers[0].API != "127.0.0.1:8080" {
		t.Errorf("defaults: %+v", absent)
	}
	zero := parse(t, edit(t, small, "peer", "peer, local_pref: 0")+"rollout_delay: 0s\nstartup_wait: 0\nhold_time: 0s\n")
	if zero.RolloutDelay != 0 || zero.StartupWait != 0 || zero.HoldTime != 0 || zero.CEs[0].LocalPref != 0 {
		t.Errorf("zeros: %+v", zero)
	}
}

func TestNotations(t *testing.T) {
	for text, want := range map[string]uint32{"1.10": 65546, "1.1": 65537, `"1.0"`: 65536, "AS1.0": 65536, "as 65000": 65000, "0100": 100} {
		if got := parse(t, edit(t, small, "64500", text)).ASN; got != want {
			t.Errorf("asn %s is %d, want %d", text, got, want)
		}
	}
	for text, want := range map[string]configs.Bandwidth{
		"10Gbps": 10e9, "10 gbps": 10e9, "10G": 10e9, "2.5Gbps": 2.5e9, "100 Mbit/s": 100e6, "1.544M": 1544e3, "64kb/s": 64e3, "1.6T": 1.6e12, "9600bps": 9600,
	} {
		if got := parse(t, edit(t, small, "peer", "peer, capacity: "+text)).CEs[0].Capacity; got != want {
			t.Errorf("capacity %s is %d, want %d", text, got, want)
		}
	}
	for text, want := range map[string]time.Duration{"3s": 3 * time.Second, "1m 30 S": 90 * time.Second, "65535s": 65535 * time.Second} {
		if got := parse(t, small+"hold_time: "+text).HoldTime; got != want {
			t.Errorf("hold_time %s is %v, want %v", text, got, want)
		}
	}
}

func TestServerOnIPv6(t *testing.T) {
	const text = "asn: 1\nservers: [{name: s1, address: '::1', router_id: 10.0.0.1}]\npes: [{name: nyc, address: '::1', passive: true}]\n"
	network := parse(t, text)
	if warnings := otherWarnings(network); network.Servers[0].RouterID != addr("10.0.0.1") || len(warnings) != 1 || !strings.Contains(warnings[0], "no IPv4 routes") {
		t.Errorf("got %+v, %q", network, warnings)
	}
	wantOneFault(t, edit(t, text, ", router_id: 10.0.0.1", ""), 2, "needs a router_id")
	wantOneFault(t, edit(t, text, "router_id", "address6: '2001:db8::1', router_id"), 2, "IPv6 already")
	wantOneFault(t, edit(t, text, "'::1', passive", "10.0.2.1, passive"), 3, "no IPv4 address")
	wantOneFault(t, edit(t, text, ", passive: true", ""), 3, `used by server "s1"`) // the server would dial itself

	const mixed = "asn: 64500\nservers:\n  - {name: s1, address: '::1', router_id: 10.0.0.1}\n" +
		"  - {name: s2, address: 10.0.0.2}\n"
	wantOneFault(t, mixed, 4, "no address family in common")
	parse(t, edit(t, mixed, "10.0.0.2", "10.0.0.2, address6: '2001:db8::2'"))
}

// otherWarnings leaves out the one that every network of one server gets.
func otherWarnings(network *configs.Network) []string {
	return slices.DeleteFunc(network.Warnings(), func(w string) bool { return strings.HasPrefix(w, "the network has one server") })
}

func TestWarnings(t *testing.T) {
	if got := parse(t, small).Warnings(); len(got) != 1 || !strings.Contains(got[0], "one server") {
		t.Errorf("two PEs on the only server: got %q, want one line", got)
	}
	dualStack := edit(t, small, "peer", "peer, address6: '2001:db8::3'")
	for want, text := range map[string]string{
		`PE "sfo" is in none of igp.links`:    edit(t, small, "b: sfo", "b: sof"),
		`no path between PEs "nyc" and "sfo"`: edit(t, small, "b: sfo", "b: core}, {a: sfo, b: coer"),
		`takes "acme" for a core router`:      edit(t, small, "b: sfo", "b: sfo}, {a: nyc, b: acme"),
		"cannot hold its second session":      dualStack,
		"cannot both have their api":          edit(t, small, "10.0.1.1}", "127.0.1.1}\n  - {name: s2, address: 127.0.1.2}") + "store: {etcd: '127.0.0.1:2379'}",
		"several servers but no store.etcd":   edit(t, small, "10.0.1.1}", "10.0.1.1}\n  - {name: s2, address: 10.0.1.2}"),
		"no PEs":                              "asn: 1\nservers: [{name: s1, address: 10.0.1.1}]",
	} {
		if got := otherWarnings(parse(t, text)); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want only %q", got, want)
		}
	}
	if got := otherWarnings(parse(t, edit(t, dualStack, "10.0.1.1", "10.0.1.1, address6: '2001:db8::1'"))); len(got) > 0 {
		t.Errorf("got %q, want none", got)
	}
}
