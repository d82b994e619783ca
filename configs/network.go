// Package configs reads and validates the network file, which every server and application of one
// network shares. A Network is not changed after it is returned, so any goroutine may read it.
//
// Each section of the network file has a Go file of its name, with its type, its keys and their defaults, its
// checks and its warnings. To add a key, add a field to the type, and a key of the same name to the section.
// A new section is also listed in network.go.
//
// Loading has three steps: the reader parses each value by its key, viper lays the values over the
// defaults, and the checker applies the rules that span several values.
package configs

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/irscp/irscp/egress"
)

// Network is a validated network file, with every default filled in and every
// reference spelled as the name that it refers to is.
type Network struct {
	ASN uint32
	// RolloutDelay separates the steps of a planned change; zero sends it in one step.
	RolloutDelay time.Duration
	// StartupWait bounds how long a server that has just started waits for silent neighbours.
	StartupWait time.Duration
	// HoldTime is the hold time offered to every neighbour.
	HoldTime time.Duration
	// ConnectRetry is the longest pause between two attempts to dial a neighbour.
	ConnectRetry time.Duration
	// MeshHoldTime is the hold time of the sessions between servers.
	MeshHoldTime    time.Duration
	GracefulRestart GracefulRestart
	Servers         []Server
	Store           Store
	PEs             []PE
	CEs             []CE
	IGP             IGP
	// SNMP is what the PEs' own sections start from.
	SNMP        SNMP
	LoadBalance LoadBalance
	Optimize    Optimize
	OnDemand    OnDemand

	// Mode and BackupPath are what the PEs start from.
	Mode       Mode
	BackupPath bool
	Overlay    Override
	// MaxMoves, unless zero, refuses a ranking that would move more prefixes than this, unless it is forced.
	MaxMoves int
	Discard  Discard
	Latency  Latency

	Integrated Integrated

	PrefixLists []PrefixList
	Policies    []Policy
	Roles       RolePolicies
	RPKI        RPKI
	// FilterBogons, BGPRoles and AdvertisementInterval are what the CEs start from.
	FilterBogons          bool
	BGPRoles              RoleCheck
	AdvertisementInterval time.Duration

	// MaxPrefixes is what the PEs and the CEs start from, and AllowASSets what the CEs do.
	MaxPrefixes uint32
	AllowASSets bool

	// Mesh protects the sessions between servers.
	Mesh     Transport
	API      Access
	Insecure Insecure

	BMPStations []BMPStation
	MRT         MRT
}

func networkSection() *section {
	return &section{title: "the network", implied: true, keys: []key{
		asnKey,
		{name: "rollout_delay", fallback: "1s", parse: duration(0)},
		{name: "startup_wait", fallback: "30s", parse: duration(0)},
		holdTimeKey.or("9s"),
		{name: "mesh_hold_time", fallback: "9s", parse: scalar(parseHoldTime)},
		{name: "graceful_restart", section: gracefulRestartSection()},
		connectRetryKey.or("5s"),
		{name: "servers", need: "servers", list: true, section: serverSection()},
		{name: "store", section: storeSection()},
		{name: "pes", list: true, section: peSection()},
		{name: "ces", list: true, section: ceSection()},
		{name: "igp", section: igpSection()},
		{name: "latency", section: latencySection()},
		{name: "integrated", section: integratedSection()},
		{name: "snmp", section: &section{title: "snmp", keys: snmpKeys()}},
		{name: "loadbalance", section: loadBalanceSection()},
		{name: "optimize", section: optimizeSection()},
		{name: "on_demand", section: onDemandSection()},
		modeKey.or(string(Full)),
		backupPathKey,
		{name: "overlay", section: overlaySection()},
		{name: "discard", section: discardSection()},
		{name: "max_moves", parse: whole(0, math.MaxInt32)},
		filterBogonsKey,
		bgpRolesKey.or(string(RolesOff)),
		advertisementIntervalKey,
		maxPrefixesKey.or(strconv.Itoa(DefaultMaxPrefixes)),
		allowASSetsKey,
		{name: "prefix_lists", list: true, section: prefixListSection()},
		{name: "policies", list: true, section: policySection()},
		{name: "roles", section: rolesSection()},
		{name: "rpki", section: rpkiSection()},
		{name: "mesh", section: transportSection("mesh")},
		{name: "api", section: accessSection()},
		{name: "insecure", section: insecureSection()},
		{name: "bmp_stations", list: true, section: bmpStationSection()},
		{name: "mrt", section: mrtSection()},
	}}
}

// check goes through the sections in an order in which each finds the names that it refers to.
func (c *checker) check() {
	if !c.checkSize() {
		return
	}
	c.checkServers()
	c.checkPrefixLists()
	c.checkPolicies()
	c.checkRoles()
	c.checkRPKI()
	c.checkPEs()
	c.checkStandIns()
	c.checkCEs()
	c.checkLinks()
	c.checkFeeds()
	c.checkStore()
	c.checkSNMP()
	c.checkLoadBalance()
	c.checkOptimize()
	c.checkOnDemand()
	c.checkLatency()
	c.checkIntegrated()
	c.checkModules()
	c.checkOverlay()
	c.checkDiscard()
	c.checkStations()
	c.checkAccess()
	c.checkOneSource("/mesh", "password")
	c.checkStrict()
}

// checkSize reports false for a network so large that the other checks would take too long.
func (c *checker) checkSize() bool {
	n := c.network
	if len(n.Servers) > maxServers {
		first := c.places[string(entryOf("servers", maxServers))]
		c.add(first, "the network has %d servers; the limit is %d", len(n.Servers), maxServers)
		return false
	}
	routers := len(n.PEs) + len(n.CEs)
	if routers <= egress.MaxLinks {
		return true
	}
	first := entryOf("pes", egress.MaxLinks)
	if len(n.PEs) <= egress.MaxLinks {
		first = entryOf("ces", egress.MaxLinks-len(n.PEs))
	}
	c.add(c.places[string(first)], "the network has %d PEs and CEs; the limit is %d", routers, egress.MaxLinks)
	return false
}

// checkStandIns counts a PE that keeps its CEs twice, since a server numbers an egress for its unknown neighbours.
func (c *checker) checkStandIns() {
	const maxEgresses = 1 << 15
	n := c.network
	egresses := len(n.PEs) + len(n.CEs)
	for i := range n.PEs {
		if n.PEs[i].Mode.Learns() {
			egresses++
		}
	}
	if egresses > maxEgresses {
		c.add(c.places[string(entryOf("pes", 0))], "the network has %d PEs and CEs if each PE in shadow or "+
			"overlay mode counts twice; the limit is %d", egresses, maxEgresses)
	}
}

// Warnings describes what is valid but probably not meant, one sentence each.
func (n *Network) Warnings() []string {
	var warnings []string
	if len(n.PEs) == 0 {
		warnings = append(warnings, "the network has no PEs, so no router is sent any route")
	}
	warnings = append(warnings, n.redundancyWarnings()...)
	warnings = append(warnings, n.apiWarnings()...)
	warnings = append(warnings, n.accessWarnings()...)
	warnings = append(warnings, n.familyWarnings()...)
	warnings = append(warnings, n.modeWarnings()...)
	warnings = append(warnings, n.policyWarnings()...)
	warnings = append(warnings, n.cePrefixWarnings()...)
	warnings = append(warnings, n.guessWarnings()...)
	warnings = append(warnings, n.latencyWarnings()...)
	warnings = append(warnings, n.neutralWarnings()...)
	warnings = append(warnings, n.moduleWarnings()...)
	warnings = append(warnings, n.integratedWarnings()...)
	return append(warnings, n.igpWarnings()...)
}

// Egresses returns the directory of the network's PEs and egresses.
func (n *Network) Egresses() (*egress.Network, error) {
	pes := make([]egress.PE, len(n.PEs))
	addresses := make(map[string]netip.Addr, len(n.PEs))
	for i, pe := range n.PEs {
		pes[i] = egress.PE{Name: pe.Name, Address: pe.Address}
		addresses[strings.ToLower(pe.Name)] = pe.Address
	}
	links := make([]egress.Link, len(n.CEs))
	for i, ce := range n.CEs {
		pe, known := addresses[strings.ToLower(ce.PE)]
		if !known {
			return nil, fmt.Errorf("CE %q is attached to the unknown PE %q", ce.Name, ce.PE)
		}
		links[i] = egress.Link{Name: ce.Name, ID: egress.ID{CE: ce.Address, PE: pe}}
	}
	return egress.NewNetwork(pes, links)
}
