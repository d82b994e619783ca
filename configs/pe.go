package configs

import (
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// PE is one of the network's own edge routers.
type PE struct {
	Name     string
	Address  netip.Addr
	Address6 netip.Addr
	Port     uint16
	Passive  bool
	// Servers names the servers that the PE and its CEs peer with.
	Servers []string
	// RouterID, if valid, identifies the PE in the IGP where its address does not.
	RouterID netip.Addr
	// SNMP is complete: what the PE's section leaves out is the network's.
	SNMP SNMP

	Mode Mode
	// BackupPath sends a PE in full mode a second route by ADD-PATH, if it takes them.
	BackupPath bool
	// MaxPrefixes bounds the routes that the PE originates. In shadow and overlay mode, MaxPaths bounds
	// all that its session reports, and all that its BMP connection does. Zero is no limit.
	MaxPrefixes, MaxPaths uint32
	// BMPAddress, if valid, is the source of the PE's BMP connection where its address is not.
	BMPAddress netip.Addr
	// Loopback names the interface that has Address, if that is not the router's usual one, and IBGPNeighbors
	// the PE's sessions with other PEs and reflectors. Both serve only to print the router's configuration.
	Loopback      string
	IBGPNeighbors []string
	// HoldTime and ConnectRetry, if set, replace the network's.
	HoldTime, ConnectRetry *time.Duration
	Transport              Transport
}

// Mode is how much of a PE's routing IRSCP has taken over.
type Mode string

// The modes, in the order in which a network adopts them.
const (
	// Shadow learns routes from the PE and decides, but sends nothing.
	Shadow Mode = "shadow"
	// Overlay learns routes from the PE, and sends it only the ranked prefixes.
	Overlay Mode = "overlay"
	// Full peers with the PE's CEs, and sends the PE every route.
	Full Mode = "full"
)

// Learns reports whether the CEs stay peered with their PE, so that their routes are learned from it.
func (m Mode) Learns() bool { return m == Shadow || m == Overlay }

// HasFullMode reports whether some PE is in full mode, so that the servers announce routes to CEs.
func (n *Network) HasFullMode() bool {
	return slices.ContainsFunc(n.PEs, func(pe PE) bool { return !pe.Mode.Learns() })
}

// PartlyShadowed reports whether some PEs are in shadow mode and others are not. A router in shadow mode
// would send back what the others sent to it by a decision module, so none decides.
func (n *Network) PartlyShadowed() bool {
	shadowed := func(pe PE) bool { return pe.Mode == Shadow }
	return slices.ContainsFunc(n.PEs, shadowed) && slices.ContainsFunc(n.PEs, func(pe PE) bool { return !shadowed(pe) })
}

// The keys that a PE inherits from the network.
var (
	modeKey       = key{name: "mode", parse: oneOf(Shadow, Overlay, Full)}
	backupPathKey = key{name: "backup_path", parse: scalar(parseBool)}
)

func peSection() *section {
	agent := &section{title: "a PE's snmp", keys: append(snmpKeys(), key{name: "address", parse: scalar(parseAddress)})}
	return &section{title: "a PE", keys: []key{
		nameKey, addressKey, address6Key, portKey, passiveKey, serversKey, routerIDKey,
		modeKey, backupPathKey, holdTimeKey, connectRetryKey, transportKey,
		maxPrefixesKey,
		{name: "max_paths", fallback: strconv.Itoa(DefaultMaxPaths), parse: whole(0, math.MaxUint32)},
		{name: "bmp_address", parse: scalar(parseAddress)},
		{name: "loopback", parse: scalar(parseRouterWord)},
		{name: "ibgp_neighbors", list: true, parse: scalar(parseRouterWord)},
		{name: "snmp", section: agent},
	}}
}

var routerWord = regexp.MustCompile(`^\w[\w.:/-]{0,79}$`)

// parseRouterWord reads what a router calls something. It is printed in the router's configuration as one word.
func parseRouterWord(text string) (string, error) {
	if !routerWord.MatchString(text) {
		return "", invalid(text, "is not one word of a router's configuration: "+
			"use up to 80 letters, digits, '-', '_', '.', ':' and '/'")
	}
	return text, nil
}

func (c *checker) checkPEs() {
	for i := range c.network.PEs {
		c.checkPE(entryOf("pes", i), &c.network.PEs[i])
	}
	c.checkRouterIDs()
	c.checkBMPAddresses()
}

func (c *checker) checkPE(e entry, pe *PE) {
	c.pes.add(pe.Name)
	c.claimRouter(e, pe.Name, pe.Address, pe.Address6)
	pe.Servers = c.resolveServers(e, pe.Servers)
	c.checkSessions(c.at(e, "address"), pe.Servers, netip.AddrPortFrom(pe.Address, pe.Port), pe.Passive)
	c.checkOneSource(e+"/transport", "password")
	inherit(c, e, "max_prefixes", &pe.MaxPrefixes, c.network.MaxPrefixes)
	c.checkMode(e, pe)
}

func (c *checker) checkMode(e entry, pe *PE) {
	inherit(c, e, "mode", &pe.Mode, c.network.Mode)
	inherit(c, e, "backup_path", &pe.BackupPath, c.network.BackupPath && !pe.Mode.Learns())
	if pe.BackupPath && pe.Mode.Learns() {
		c.add(c.at(e, "backup_path"), "backup_path is for full mode, and this PE is in %s", pe.Mode)
	}
}

// checkRouterIDs keeps two PEs from being taken for one router of the IGP.
func (c *checker) checkRouterIDs() {
	used := map[netip.Addr]int{}
	for i, pe := range c.network.PEs {
		if pe.Address.IsValid() {
			used[pe.Address] = c.at(entryOf("pes", i), "address").Line
		}
	}
	for i, pe := range c.network.PEs {
		if pe.RouterID != pe.Address {
			claim(c, used, "router_id", pe.RouterID, c.at(entryOf("pes", i), "router_id"))
		}
	}
}

// checkBMPAddresses sees that each BMP connection belongs to one PE.
func (c *checker) checkBMPAddresses() {
	sources := map[netip.Addr]int{}
	for i, pe := range c.network.PEs {
		for key, address := range map[string]netip.Addr{"address": pe.Address, "address6": pe.Address6} {
			if address.IsValid() {
				sources[address] = c.at(entryOf("pes", i), key).Line
			}
		}
	}
	for i, pe := range c.network.PEs {
		if pe.BMPAddress != pe.Address && pe.BMPAddress != pe.Address6 {
			claim(c, sources, "address", pe.BMPAddress, c.at(entryOf("pes", i), "bmp_address"))
		}
	}
}
