package adopt

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// exchange gives nyc two links to one provider, and at an exchange two route servers and a member.
var exchange = coretest.Edit(overlay, "ces:\n", `ces:
  - {name: east2, address: 198.51.100.9, asn: 64601, pe: nyc, role: provider}
  - {name: rs1, address: 198.51.100.101, asn: 64700, pe: nyc, role: peer, route_server: true}
  - {name: rs2, address: 198.51.100.102, asn: 64700, pe: nyc, role: peer, route_server: true}
  - {name: member, address: 198.51.100.111, asn: 64711, pe: nyc, role: peer}
`)

// withNewcomer also has the neighbour that was added to the router yesterday.
var withNewcomer = coretest.Edit(exchange, "ces:\n",
	"ces:\n  - {name: newcomer, address: 198.51.100.13, asn: 64613, pe: nyc, role: customer}\n")

// neighbor is one of nyc's eBGP peers. Its routes lead to a next hop in some AS, which for a route server is a member.
type neighbor struct {
	name             string
	id               uint32
	address, nextHop string
	asn, firstAS     uint32
}

var (
	east     = neighbor{"east", 1, "198.51.100.1", "198.51.100.1", 64601, 64601}
	east2    = neighbor{"east2", 2, "198.51.100.9", "198.51.100.9", 64601, 64601}
	rs1      = neighbor{"rs1", 3, "198.51.100.101", "198.51.100.111", 64700, 64711}
	rs2      = neighbor{"rs2", 4, "198.51.100.102", "198.51.100.111", 64700, 64711}
	member   = neighbor{"member", 5, "198.51.100.111", "198.51.100.111", 64711, 64711}
	newcomer = neighbor{"newcomer", 6, "198.51.100.13", "198.51.100.13", 64613, 64613}
)

// route is one of nyc's. A zero local preference, community or OTC is left out.
type route struct {
	from      neighbor
	prefix    string
	nextHop   string
	path      []uint32
	localPref uint32
	community wire.Community
	otc       uint32
}

// route returns the neighbour's route to dest, with a path that goes on through some ASes.
func (n neighbor) route(localPref uint32, beyond ...uint32) route {
	path := append([]uint32{n.firstAS}, beyond...)
	return route{from: n, prefix: dest, nextHop: n.nextHop, path: path, localPref: localPref}
}

func (r route) tagged(community wire.Community) route {
	r.community = community
	return r
}

func (r route) via(nextHop string) route {
	r.nextHop = nextHop
	return r
}

// fromFRR returns the route as FRR 8.4 puts it into BMP, for a neighbour that is sent no communities.
func (r route) fromFRR() route {
	r.path, r.localPref, r.community = append([]uint32{64500}, r.path...), 0, 0
	return r
}

func (r route) nlri(withID bool) (nlri []byte) {
	if withID {
		nlri = binary.BigEndian.AppendUint32(nlri, r.from.id)
	}
	prefix := netip.MustParsePrefix(r.prefix)
	return append(append(nlri, byte(prefix.Bits())), prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]...)
}

func (r route) announcement(withID bool) []byte {
	const wellKnown, optional, origin, asPath, nextHop, localPref, communities, sequence = 0x40, 0xc0, 1, 2, 3, 5, 8, 2
	attrs := []byte{wellKnown, origin, 1, 0, wellKnown, asPath, 0}
	if len(r.path) > 0 {
		attrs[len(attrs)-1] = byte(2 + 4*len(r.path))
		attrs = append(attrs, sequence, byte(len(r.path)))
	}
	for _, asn := range r.path {
		attrs = binary.BigEndian.AppendUint32(attrs, asn)
	}
	via, nlri := netip.MustParseAddr(r.nextHop), r.nlri(withID)
	if via.Is4() {
		attrs = append(append(attrs, wellKnown, nextHop, 4), via.AsSlice()...)
	} else {
		const nonTransitive, mpReach = 0x80, 14
		reach := slices.Concat([]byte{0, 1, 1, 16}, via.AsSlice(), []byte{0}, nlri)
		attrs, nlri = append(append(attrs, nonTransitive, mpReach, byte(len(reach))), reach...), nil
	}
	if r.localPref != 0 {
		attrs = binary.BigEndian.AppendUint32(append(attrs, wellKnown, localPref, 4), r.localPref)
	}
	if r.community != 0 {
		attrs = binary.BigEndian.AppendUint32(append(attrs, optional, communities, 4), uint32(r.community))
	}
	if r.otc != 0 {
		const onlyToCustomer = 35
		attrs = binary.BigEndian.AppendUint32(append(attrs, optional, onlyToCustomer, 4), r.otc)
	}
	return slices.Concat([]byte{0, 0, 0, byte(len(attrs))}, attrs, nlri)
}

func (r route) withdrawal(withID bool) []byte {
	return slices.Concat([]byte{0, byte(len(r.nlri(withID)))}, r.nlri(withID), []byte{0, 0})
}

var endOfRIB = []byte{0, 0, 0, 0}

// scriptedSession is nyc's iBGP session.
type scriptedSession struct {
	*Session
	bed *bed
}

// dial opens a session, whose first table is some routes.
func (b *bed) dial(allPaths bool, table ...route) scriptedSession {
	s := b.dialOnly(allPaths)
	s.announce(table...)
	s.send(endOfRIB)
	return s
}

func (b *bed) dialOnly(allPaths bool) scriptedSession { return b.dialFrom("nyc", allPaths) }

func (b *bed) dialFrom(pe string, allPaths bool) scriptedSession {
	dialect := coretest.Dialect
	if allPaths {
		dialect.AddPathIn = wire.BothFamilies
	}
	return scriptedSession{b.learning.OpenSession(b.Router(pe).Key, dialect), b}
}

func (s scriptedSession) send(update []byte) {
	var batch wire.Batch
	decoder := wire.Decoder{Dialect: s.Dialect}
	if fatal := decoder.Decode(update, &batch); fatal != nil {
		s.bed.Must(fatal)
	}
	s.bed.Must(s.Take(&batch))
}

func (s scriptedSession) announce(routes ...route) {
	for _, r := range routes {
		s.send(r.announcement(s.AddPathIn != 0))
	}
}

func (s scriptedSession) withdraw(r route) { s.send(r.withdrawal(s.AddPathIn != 0)) }

// scriptedBMP is nyc's BMP connection, which monitors one kind of table.
type scriptedBMP struct {
	*bmpConnection
	bed *bed
	rib bmp.RIB
}

const frr8 = "FRRouting 8.4.4"

func (b *bed) monitor(software string, rib bmp.RIB) scriptedBMP {
	return b.monitorAt("nyc", software, rib)
}

func (b *bed) monitorAt(pe, software string, rib bmp.RIB) scriptedBMP {
	address := b.Router(pe).Address
	l := b.learning.roster.Load().learnerAt(address)
	m := scriptedBMP{l.newBMPConnection(address), b, rib}
	m.hangUp = func(error) {}
	l.do(func() { l.useBMP(m.bmpConnection) })
	m.report(bmp.Report{Kind: bmp.ReportInitiation, Software: []byte(software)}, east)
	return m
}

func (m scriptedBMP) report(report bmp.Report, about neighbor) {
	report.Subject = bmp.Subject{RIB: m.rib, Address: netip.MustParseAddr(about.address), ASN: about.asn}
	m.learner.do(func() { m.bed.Must(m.receive([]bmp.Report{report})) })
}

func (m scriptedBMP) send(about neighbor, update []byte) {
	m.report(bmp.Report{Kind: bmp.ReportRoutes, Update: update}, about)
}

func (m scriptedBMP) up(n neighbor) { m.report(bmp.Report{Kind: bmp.ReportPeerUp}, n) }

func (m scriptedBMP) down(n neighbor) { m.report(bmp.Report{Kind: bmp.ReportPeerDown, Reason: 4}, n) }

func (m scriptedBMP) announce(routes ...route) {
	for _, r := range routes {
		m.send(r.from, r.announcement(false))
	}
}

func (m scriptedBMP) withdraw(r route) { m.send(r.from, r.withdrawal(false)) }

func (m scriptedBMP) close() { m.learner.do(func() { m.end(errBMPClosed) }) }

// describe writes a route as the tests expect it, such as "east 100 [64601 7] [65535:65281]".
func describe(name string, attrs wire.Attrs) string {
	text := fmt.Sprintf("%s %d [%s]", name, attrs.LocalPref(), attrs.Path())
	if communities := attrs.Communities(); communities != nil {
		text += fmt.Sprint(" ", communities)
	}
	return text
}

// eachCandidate visits the routes to a prefix that the decision has.
func (b *bed) eachCandidate(prefix string, visit func(name string, attrs wire.Attrs)) {
	wanted := wire.PrefixFrom(netip.MustParsePrefix(prefix))
	b.Inspect(func(state *core.State) {
		if id, known := state.Table.RIB().Find(&wanted); known {
			for link, attrs := range state.Table.Stored(id) {
				visit(state.Layout.LinkName(link), state.Table.Attrs(attrs))
			}
		}
	})
}

func (b *bed) candidates(prefix string) string {
	var routes []string
	b.eachCandidate(prefix, func(name string, attrs wire.Attrs) { routes = append(routes, describe(name, attrs)) })
	slices.Sort(routes)
	return strings.Join(routes, ", ")
}

// expect ends the test unless these are the routes to dest, in order of name.
func (b *bed) expect(want ...string) {
	b.t.Helper()
	if got := b.candidates(dest); got != strings.Join(want, ", ") {
		b.t.Fatalf("the routes are %q, want %q", got, strings.Join(want, ", "))
	}
}

// expectCaveats ends the test unless these are the ones that the decision has about a router's IPv4 routes.
func (b *bed) expectCaveats(router string, want decision.Caveats) {
	b.t.Helper()
	var got decision.Caveats
	link := b.Router(router).Link
	b.Inspect(func(state *core.State) { got = state.Table.CopyNetwork().Links[link].Caveats[wire.IPv4] })
	if got != want {
		b.t.Fatalf("the caveats of %s are %03b, want %03b", router, got, want)
	}
}
