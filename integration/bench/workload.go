package bench

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"time"

	"github.com/irscp/irscp/configs"
)

const (
	localAS     = 64500
	firstFeedAS = 65001
	// publicAS is not reserved, and is in no made-up path.
	publicAS = 30000

	maxFeeds      = 250
	maxPrefixes   = 4_000_000
	maxReceivers  = 10_000
	maxPrefixList = 100_000
)

var serverAddress = netip.MustParseAddr("127.0.1.1")

// Workload is providers that each send the whole table at once, and the routers that receive it.
type Workload struct {
	Feeds     int  `json:"feeds"`
	Prefixes  int  `json:"prefixes"`
	PEs       int  `json:"pes"`
	Customers int  `json:"customers"`
	IPv6      bool `json:"ipv6,omitempty"`
	// Peers, unless zero, makes that many of the feeds peers, which announce a part of the table. The others are
	// then transits whose paths often tie, and the PEs form a ring, so that each has its own nearest exit.
	Peers int `json:"peers,omitempty"`
	// MRT names a table dump, whose peers are the feeds. It decides Feeds, Prefixes and IPv6.
	MRT string `json:"mrt,omitempty"`
	// PrefixList, unless zero, is the size of a prefix list that filters every feed. Only IRSCP is run with one.
	PrefixList int `json:"prefix_list,omitempty"`
	// PublicAS gives the network one, and so the strict defaults. Only IRSCP is run with it.
	PublicAS bool `json:"public_as,omitempty"`
}

// Workloads returns the workloads that have names.
func Workloads() map[string]Workload {
	return map[string]Workload{
		"small": {Feeds: 4, Prefixes: 100_000, PEs: 5},
		"table": {Feeds: 10, Prefixes: 1_000_000, PEs: 15},
		"tier1": {Feeds: 26, Prefixes: 234_000, PEs: 15, Customers: 240},
		"tied":  {Feeds: 40, Peers: 34, Prefixes: 1_000_000, PEs: 100},
	}
}

// Validate refuses sizes that the benchmark can't number.
func (w Workload) Validate() error {
	for _, size := range []struct {
		name               string
		value, least, most int
	}{{"feeds", w.Feeds, 1, maxFeeds}, {"prefixes", w.Prefixes, 1, maxPrefixes}, {"PEs", w.PEs, 1, maxReceivers}, {"customers", w.Customers, 0, maxReceivers},
		{"entries in its prefix list", w.PrefixList, 0, maxPrefixList}} {
		if size.value < size.least || size.value > size.most {
			return fmt.Errorf("a workload has %d to %d %s, not %d", size.least, size.most, size.name, size.value)
		}
	}
	if w.Peers < 0 || w.Peers >= w.Feeds {
		return fmt.Errorf("a workload with %d peers needs more feeds than that, not %d", w.Peers, w.Feeds)
	}
	return nil
}

func (w Workload) String() string {
	family := ""
	if w.IPv6 {
		family = "IPv6 "
	}
	text := fmt.Sprintf("%d feeds × %s %sprefixes, to %d PEs", w.Feeds, grouped(w.Prefixes), family, w.PEs)
	if w.Peers > 0 {
		text = fmt.Sprintf("%d transits and %d peers over %s %sprefixes, to %d PEs",
			w.Feeds-w.Peers, w.Peers, grouped(w.Prefixes), family, w.PEs)
	}
	if w.Customers > 0 {
		text += fmt.Sprintf(" and %s customers", grouped(w.Customers))
	}
	if w.PrefixList > 0 {
		text += fmt.Sprintf(", through a list of %s prefixes", grouped(w.PrefixList))
	}
	if w.PublicAS {
		text += ", in a public AS"
	}
	if w.MRT != "" {
		text += fmt.Sprintf(", from %q", filepath.Base(w.MRT))
	}
	return text
}

// router is a neighbour of the daemon, or a router of another server.
type router struct {
	name    string
	address netip.Addr
	asn     uint32
	// pe is set for a CE, and server for a PE.
	pe     *router
	server string
}

// network is what a daemon is configured with.
type network struct {
	pes, customers, feeds []router
	ipv6                  bool
	asn                   uint32
	// peers counts the feeds, at the end, that are peers. With any, the PEs form a ring.
	peers int
	// servers are the other servers of a mesh. Each has the remote PE of the same index.
	servers, remotePEs []router
	// mode, unless empty, is that of all PEs. With bmp, the server takes BMP.
	mode configs.Mode
	bmp  bool
	// ring joins the PEs in one even without peers.
	ring bool
	// holdTime is what the routers offer, in seconds; zero turns the timers off.
	holdTime int
	// apiRate, unless zero, is the calls a second that the API allows.
	apiRate int
	// prefixList, if set, is all that the feeds may announce, with what is inside it.
	prefixList []netip.Prefix
	// rolloutDelay is IRSCP's, and discards allows it to discard the first million prefixes of a made-up IPv4 table.
	rolloutDelay time.Duration
	discards     bool
}

const ownServer = "s0"

func (w Workload) network() network {
	n := network{ipv6: w.IPv6, asn: localAS, peers: w.Peers}
	if w.PublicAS {
		n.asn = publicAS
	}
	for i := range w.PEs {
		n.pes = append(n.pes, router{name: fmt.Sprint("pe", i), address: loopback(2, i), asn: n.asn, server: ownServer})
	}
	for i := range w.Customers {
		n.customers = append(n.customers, router{name: fmt.Sprint("customer", i), address: loopback(3, i), asn: 4200000000 + uint32(i), pe: &n.pes[i%w.PEs]})
	}
	for i := range w.Feeds {
		n.feeds = append(n.feeds, router{name: fmt.Sprint("feed", i), address: loopback(4, i), asn: uint32(firstFeedAS + i), pe: &n.pes[w.peOf(i)]})
	}
	return n
}

// peOf places a feed. On a ring, the transits are spread evenly, and so are the peers.
func (w Workload) peOf(feed int) int {
	transits := w.Feeds - w.Peers
	switch {
	case w.Peers == 0:
		return feed % w.PEs
	case feed < transits:
		return feed * w.PEs / transits
	}
	return (feed - transits) * w.PEs / w.Peers
}

func loopback(kind byte, i int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, kind, byte(i / 250), byte(1 + i%250)})
}
