package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Daemon names something that Compare measures.
type Daemon string

// The daemons. Floor is a sender that knows the answer, and so shows what the harness itself costs.
const (
	IRSCP    Daemon = "irscp"
	BIRD     Daemon = "bird"
	FRR      Daemon = "frr"
	OpenBGPD Daemon = "openbgpd"
	GoBGP    Daemon = "gobgp"
	Floor    Daemon = "floor"
)

// Daemons returns them all, in the order of the reports.
func Daemons() []Daemon { return []Daemon{IRSCP, BIRD, FRR, OpenBGPD, GoBGP, Floor} }

// site is where a daemon runs, and with what neighbours.
type site struct {
	network
	dir                    string
	port, apiPort, bmpPort uint16
}

func (s site) file(name string) string { return filepath.Join(s.dir, name) }

const configFile = "config"

// recipe says how to run a daemon. All have one policy: the feeds' routes have local
// preference 100 and go to every PE and customer, and the feeds are sent nothing.
type recipe struct {
	title, program, debianPackage, versionFlag string
	configure                                  func(site) (config string, args []string)
}

func (o Options) recipe(d Daemon) recipe {
	return map[Daemon]recipe{
		IRSCP:    {"IRSCP", o.Program, "", "--version", o.configureIRSCP},
		BIRD:     {"BIRD", "/usr/sbin/bird", "bird2", "--version", configureBIRD},
		FRR:      {"FRR", "/usr/lib/frr/bgpd", "frr", "--version", configureFRR},
		OpenBGPD: {"OpenBGPD", "/usr/sbin/bgpd", "openbgpd", "-V", configureOpenBGPD},
		GoBGP:    {"GoBGP", "/usr/bin/gobgpd", "gobgpd", "--version", configureGoBGP},
		Floor:    {title: "floor"},
	}[d]
}

// version also finds out whether the daemon can be run.
func (o Options) version(ctx context.Context, d Daemon) (string, error) {
	r := o.recipe(d)
	switch {
	case r.title == "":
		return "", fmt.Errorf("unknown daemon %q", d)
	case d == Floor:
		return "", nil
	case d != IRSCP && os.Geteuid() != 0:
		return "", fmt.Errorf("%s runs in a network namespace, which needs root: use sudo, or --daemons irscp,floor", r.title)
	}
	if _, err := os.Stat(r.program); err != nil && d != IRSCP {
		return "", fmt.Errorf("%s is not at %s: run \"apt-get install %s\", or leave it out of --daemons", r.title, r.program, r.debianPackage)
	}
	output, err := exec.CommandContext(ctx, r.program, r.versionFlag).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("asking %s for its version: %w", r.program, err)
	}
	line, _, _ := strings.Cut(string(output), "\n")
	return regexp.MustCompile(`\S*$`).FindString(strings.TrimSpace(line)), nil
}

func (o Options) configureIRSCP(s site) (string, []string) {
	var b strings.Builder
	fmt.Fprintf(&b, "asn: %d\nstartup_wait: 0s\nrollout_delay: %v\n", s.asn, s.rolloutDelay)
	if s.discards {
		b.WriteString("discard: {allow: [11.0.0.0/8 ge 24, 12.0.0.0/6 ge 24, 16.0.0.0/4 ge 24]}\n")
	}
	b.WriteString("servers:\n")
	for _, r := range append([]router{{name: ownServer, address: serverAddress}}, s.servers...) {
		fmt.Fprintf(&b, "- {name: %s, address: %v, port: %d, api: '%[2]v:%[4]d'", r.name, r.address, s.port, s.apiPort)
		if s.bmp {
			fmt.Fprintf(&b, ", bmp: '%v:%d'", r.address, s.bmpPort)
		}
		b.WriteString("}\n")
	}
	if s.mode != "" {
		fmt.Fprintf(&b, "mode: %s\n", s.mode)
	}
	b.WriteString("pes:\n")
	for _, r := range slices.Concat(s.pes, s.remotePEs) {
		server := ownServer
		if len(s.servers) > 0 {
			server = r.server
		}
		fmt.Fprintf(&b, "- {name: %s, address: %v, passive: true, servers: %s}\n", r.name, r.address, server)
	}
	if len(s.prefixList) > 0 {
		b.WriteString("roles: {provider: {import: listed}}\npolicies: [{name: listed, default: reject, terms: [{prefix_list: list, action: accept}]}]\nprefix_lists:\n- name: list\n  prefixes:\n")
		for _, prefix := range s.prefixList {
			fmt.Fprintf(&b, "  - '%v+'\n", prefix)
		}
	}
	if s.apiRate > 0 {
		fmt.Fprintf(&b, "api: {rate: %d}\n", s.apiRate)
	}
	b.WriteString("ces:\n")
	const ce = "- {name: %s, address: %v, passive: true, asn: %d, pe: %s, role: %s%s}\n"
	prefixes := ""
	if s.asn == publicAS {
		prefixes = ", prefixes: any"
	}
	for _, r := range s.customers {
		fmt.Fprintf(&b, ce, r.name, r.address, r.asn, r.pe.name, "customer", prefixes)
	}
	for f, r := range s.feeds {
		role := "provider"
		if f >= len(s.feeds)-s.peers {
			role = "peer"
		}
		nextHop := ""
		if s.mode.Learns() { // which tells the feed's routes among those that its PE reports
			nextHop = fmt.Sprint(", next_hop: 198.18.0.", 1+f)
		}
		fmt.Fprintf(&b, ce, r.name, r.address, r.asn, r.pe.name, role, nextHop)
	}
	if (s.peers > 0 || s.ring) && len(s.pes) > 1 {
		b.WriteString("igp:\n  links:\n")
		for i, pe := range s.pes {
			fmt.Fprintf(&b, "  - {a: %s, b: %s}\n", pe.name, s.pes[(i+1)%len(s.pes)].name)
		}
	}
	args := []string{"serve", "-c", s.file(configFile), "--server", ownServer, "--state", s.dir, "--log-level", "warn"}
	if len(s.servers) > 0 {
		args = append(args, "--bench-mesh")
	}
	if o.NoJournal {
		args = append(args, "--no-journal")
	}
	return b.String(), args
}

// family returns the address family's name, the network of the next hops, and a next hop for the daemon itself.
func (n network) family() (name, nextHops, self string) {
	if n.ipv6 {
		return "ipv6", nextHops6, "2001:db8:1::1"
	}
	return "ipv4", nextHops4, "198.18.1.1"
}

// peerGroup is neighbours with one policy.
type peerGroup struct {
	name    string
	routers []router
}

func (n network) groups() []peerGroup {
	return []peerGroup{{"pes", n.pes}, {"customers", n.customers}, {"feeds", n.feeds}}
}

// configureBIRD has no kernel protocol, and no import or export tables.
func configureBIRD(s site) (string, []string) {
	var b strings.Builder
	family, nextHops, self := s.family()
	fmt.Fprintf(&b, "router id %v;\nlog stderr { error, fatal };\nprotocol device {}\nprotocol static { %s; route %s via \"lo\"; }\n", serverAddress, family, nextHops)
	policy := map[string]string{
		"pes":       "import all; export where source = RTS_BGP;",
		"customers": "import all; export where source = RTS_BGP; next hop address " + self + ";",
		"feeds":     "import all; export none;",
	}
	for _, g := range s.groups() {
		fmt.Fprintf(&b, "template bgp %s { local %v port %d as %d; multihop; passive; strict bind; %s { %s }; }\n", g.name, serverAddress, s.port, localAS, family, policy[g.name])
		for _, r := range g.routers {
			fmt.Fprintf(&b, "protocol bgp %s from %s { neighbor %v as %d; }\n", r.name, g.name, r.address, r.asn)
		}
	}
	return b.String(), []string{"-f", "-c", s.file(configFile), "-s", s.file("control")}
}

// configureFRR runs bgpd without zebra, with peer groups, no advertisement interval and no soft reconfiguration.
func configureFRR(s site) (string, []string) {
	var b strings.Builder
	family, _, _ := s.family()
	fmt.Fprintf(&b, "log stdout errors\nroute-map nothing deny 1\nrouter bgp %d\n bgp router-id %v\n no bgp ebgp-requires-policy\n no bgp default ipv4-unicast\n", localAS, serverAddress)
	for _, g := range s.groups() {
		fmt.Fprintf(&b, " neighbor %s peer-group\n neighbor %[1]s passive\n neighbor %[1]s advertisement-interval 0\n", g.name)
		if g.name == "pes" {
			b.WriteString(" neighbor pes remote-as internal\n")
		} else {
			fmt.Fprintf(&b, " neighbor %s remote-as external\n neighbor %[1]s ebgp-multihop\n", g.name)
		}
		for _, r := range g.routers {
			fmt.Fprintf(&b, " neighbor %v peer-group %s\n", r.address, g.name)
		}
	}
	fmt.Fprintf(&b, " address-family %s unicast\n  neighbor pes activate\n  neighbor customers activate\n  neighbor feeds activate\n  neighbor feeds route-map nothing out\n", family)
	return b.String(), []string{"-f", s.file(configFile), "--no_zebra", "--no_kernel", "--skip_runas", "-l", serverAddress.String(), "-p", fmt.Sprint(s.port), "-P", "0", "-i", s.file("pid"), "--vty_socket", s.dir}
}

// configureOpenBGPD leaves the kernel's table alone, and builds no Adj-RIB-Out for the feeds.
func configureOpenBGPD(s site) (string, []string) {
	var b strings.Builder
	family, _, _ := s.family()
	fmt.Fprintf(&b, "AS %d\nrouter-id %v\nlisten on %[2]v port %d\nfib-update no\nsocket %q\n", localAS, serverAddress, s.port, s.file("control"))
	extra := map[string]string{"customers": "multihop 64\n", "feeds": "multihop 64\nexport none\n"}
	for _, g := range s.groups() {
		if len(g.routers) == 0 {
			continue
		}
		fmt.Fprintf(&b, "group %s {\npassive\nannounce %s unicast\n%s", g.name, strings.Replace(family, "ip", "IP", 1), extra[g.name])
		for _, r := range g.routers {
			fmt.Fprintf(&b, "neighbor %v {\nremote-as %d\n}\n", r.address, r.asn)
		}
		b.WriteString("}\n")
	}
	b.WriteString("allow from any\nallow to any\n")
	return b.String(), []string{"-d", "-f", s.file(configFile)}
}

// configureGoBGP needs no tuning: it has no advertisement interval, and no kernel table without zebra.
func configureGoBGP(s site) (string, []string) {
	var b strings.Builder
	family, _, _ := s.family()
	fmt.Fprintf(&b, `global:
  config: {as: %d, router-id: %v, port: %d, local-address-list: [%[2]v]}
  apply-policy: {config: {export-policy-list: [feeds], default-export-policy: accept-route}}
defined-sets: {neighbor-sets: [{neighbor-set-name: feeds, neighbor-info-list: [%[4]v/16]}]}
policy-definitions:
- {name: feeds, statements: [{conditions: {match-neighbor-set: {neighbor-set: feeds}}, actions: {route-disposition: reject-route}}]}
neighbors:
`, localAS, serverAddress, s.port, s.feeds[0].address.Prev())
	for _, r := range slices.Concat(s.pes, s.customers, s.feeds) {
		fmt.Fprintf(&b, "- {config: {neighbor-address: %v, peer-as: %d}, transport: {config: {passive-mode: true}}, afi-safis: [{config: {afi-safi-name: %s-unicast}}]}\n", r.address, r.asn, family)
	}
	return b.String(), []string{"-f", s.file(configFile), "-t", "yaml", "--pprof-disable", "--api-hosts", fmt.Sprintf("%v:%d", serverAddress, s.apiPort)}
}
