package bench

import (
	"context"
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/mrtfile"
	"github.com/irscp/irscp/integration/internal/speaker/update"
)

// maxPacked keeps an UPDATE's attributes, and its prefixes, to this many bytes each.
const maxPacked = 1900

// dump gathers the routes of a table dump.
type dump struct {
	*table
	peers map[mrtfile.Peer]feed
	// groups holds each feed's routes by attribute set, in the order of their first appearance.
	groups [][]*group
	byPath map[string]*group
	// cost is that of each prefix's best route so far, and heard has the feeds that sent it.
	cost  []int
	heard []feedSet
}

type group struct {
	attributes []byte
	prefixes   []int
}

// readDump makes a feed of each peer in a table dump, in the family of its first route.
func readDump(ctx context.Context, w Workload) (*table, error) {
	file, err := os.Open(w.MRT)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	d := dump{table: &table{Workload: w, numbers: map[string]int{}}, peers: map[mrtfile.Peer]feed{}, byPath: map[string]*group{}}
	for entry, err := range mrtfile.Entries(file) {
		if err == nil {
			err = context.Cause(ctx)
		}
		if err == nil && entry.Kind == mrtfile.TableRoute && ordinary(entry) {
			err = d.add(entry)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", w.MRT, err)
		}
	}
	if len(d.real) == 0 {
		return nil, fmt.Errorf("%s holds no table: give a RIB dump, not a file of updates", w.MRT)
	}
	d.MRT, d.Feeds, d.Prefixes = filepath.Base(w.MRT), len(d.groups), len(d.real)
	for f := range d.Feeds {
		marker := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 255, byte(f)}), 24)
		if d.IPv6 {
			marker = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x3f, 0xff, 0, 0, 0, byte(f)}), 48)
		}
		d.enter(marker)
		d.pack(feed(f))
	}
	return d.table, d.Validate()
}

// ordinary is false for a route that some daemon might refuse, or that could clash with a marker or a next hop.
func ordinary(e mrtfile.Entry) bool {
	address := e.Prefix.Addr()
	if !address.IsGlobalUnicast() || address.IsPrivate() || e.Prefix.Bits() < 8 || e.Path.Fault != nil || e.Path.ASPath.First() == 0 {
		return false
	}
	for _, reserved := range []string{"0.0.0.0/8", "240.0.0.0/4", nextHops4, "::/3", "3fff::/20", nextHops6} {
		if netip.MustParsePrefix(reserved).Overlaps(e.Prefix) {
			return false
		}
	}
	return !e.Path.ASPath.Contains(func(asn uint32) bool { return asn == 0 || asn == localAS || asn == bgp.AS_TRANS }) &&
		!slices.ContainsFunc(e.Path.ASPath, func(s update.Segment) bool { return s.Type != update.Sequence })
}

func (d *dump) enter(prefix netip.Prefix) int {
	key := string(update.Prefixes(prefix))
	i, known := d.numbers[key]
	if !known {
		i, d.numbers[key] = len(d.real), len(d.real)
		d.real = append(d.real, key)
	}
	return i
}

func (d *dump) add(e mrtfile.Entry) error {
	if len(d.real) == 0 {
		d.IPv6 = e.Prefix.Addr().Is6()
	}
	f, known := d.peers[e.Peer]
	if !known {
		f = feed(len(d.peers))
	}
	attributes := asFeed(*e.Path, f)
	if e.Prefix.Addr().Is6() != d.IPv6 || len(attributes) > maxPacked {
		return nil
	}
	if !known {
		if f == maxFeeds {
			return fmt.Errorf("it has more than %d peers", maxFeeds)
		}
		d.peers[e.Peer], d.groups = f, append(d.groups, nil)
	}
	i := d.enter(e.Prefix)
	if i == len(d.best) {
		d.best, d.ties, d.heard, d.cost = append(d.best, f), append(d.ties, feedSet{}), append(d.heard, feedSet{}), append(d.cost, math.MaxInt)
	}
	if d.heard[i].has(f) {
		return nil // With ADD-PATH, a peer's first route stands for it.
	}
	d.heard[i].add(f)
	cost := 3*e.Path.ASPath.Length() + int(e.Path.Origin)
	if cost < d.cost[i] {
		d.cost[i], d.best[i], d.ties[i] = cost, f, feedSet{}
	}
	if cost == d.cost[i] {
		d.ties[i].add(f)
	}
	g := d.byPath[string(attributes)]
	if g == nil {
		g = &group{attributes: attributes}
		d.byPath[string(attributes)], d.groups[f] = g, append(d.groups[f], g)
	}
	g.prefixes = append(g.prefixes, i)
	return nil
}

// asFeed puts the feed's AS in place of the peer's, and drops what would keep the route from a receiver.
func asFeed(p update.Path, f feed) []byte {
	p.ASPath = slices.Clone(p.ASPath)
	p.ASPath[0].ASNs = slices.Concat([]uint32{firstFeedAS + uint32(f)}, p.ASPath[0].ASNs[1:])
	p.LocalPref = nil
	p.Communities = slices.DeleteFunc(slices.Clone(p.Communities), func(c uint32) bool { return c>>16 == 0xffff })
	p.Other = slices.DeleteFunc(slices.Clone(p.Other), func(a update.Attribute) bool {
		return a.Type != bgp.BGP_ATTR_TYPE_ATOMIC_AGGREGATE && a.Type != bgp.BGP_ATTR_TYPE_LARGE_COMMUNITY &&
			(a.Type != bgp.BGP_ATTR_TYPE_AGGREGATOR || len(a.Value) != 8 || be.Uint32(a.Value) == 0 || be.Uint32(a.Value[4:]) == 0)
	})
	return p.Attributes(update.FourOctet).Bytes()
}

// pack writes a feed's stream as a router would, with the prefixes of one attribute set together.
func (d *dump) pack(f feed) {
	write := func(stream, attributes []byte, numbers []int) []byte {
		for chunk := range slices.Chunk(numbers, maxPacked/prefixSize(128)) {
			var prefixes []byte
			for _, i := range chunk {
				prefixes = d.appendPrefix(prefixes, i)
			}
			stream = d.appendUpdate(stream, f, attributes, prefixes)
		}
		return stream
	}
	var stream []byte
	for _, g := range d.groups[f] {
		stream = write(stream, g.attributes, g.prefixes)
		d.winners = write(d.winners, g.attributes, slices.DeleteFunc(g.prefixes, func(i int) bool { return d.best[i] != f }))
	}
	d.streams = append(d.streams, stream)
}
