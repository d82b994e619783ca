package modeltest

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
)

var dialect = wire.Dialect{Families: wire.BothFamilies, FourOctetAS: true, MaxSend: wire.MaxSize}

// routerSession is a session with a router, and the table that the router has read from it.
// A stale one has only its sources, as has a CE that peers with its PE.
type routerSession struct {
	sources        []rib.Source // by family
	outbox         *export.Outbox
	member         *export.Member
	table, backups map[netip.Prefix]held
	backupUpdates  int
	// more is what the last Take said.
	more bool
}

func (f sessionID) staled() sessionID {
	f.stale = true
	return f
}

func (s *system) connect(f sessionID) {
	n := s.node(f.server)
	r := n.router(f.router)
	n.finishSweeps() // a session opens only after its last one has closed
	p := &routerSession{outbox: export.NewOutbox(), table: map[netip.Prefix]held{}, backups: map[netip.Prefix]held{}}
	for _, family := range wire.AllFamilies {
		source, sweep, err := n.Hub.Open(n.link(r), family, f.second)
		s.must(err)
		p.sources = append(p.sources, source)
		n.begin(sweep)
	}
	if r.role == "" || !n.router(r.pe).mode.Learns() {
		negotiated := session.Negotiated{Dialect: dialect}
		negotiated.Restart.Offered = s.keepStale
		if r.backup {
			negotiated.AddPathOut = wire.BothFamilies
		}
		p.member = n.Advertise(n.key(f), negotiated, p.outbox)
	}
	s.sessions[f], s.routes[f] = p, map[netip.Prefix]route{}
}

func (n *node) key(f sessionID) layout.Key {
	return layout.Key{Link: n.link(n.router(f.router)), Second: f.second}
}

// leave stops what the router is sent.
func (n *node) leave(f sessionID, p *routerSession) {
	if p.member != nil {
		n.StopAdvertising(n.key(f))
		p.member = nil
	}
}

// disconnect ends a session, or drops what is stale of one.
func (s *system) disconnect(f sessionID) {
	if p, n := s.sessions[f], s.node(f.server); p != nil {
		n.leave(f, p)
		n.begin(n.Hub.Close(p.sources...))
		delete(s.sessions, f)
		delete(s.routes, f)
		delete(s.caveats, f)
	}
}

// restart loses a session gracefully.
func (s *system) restart(f sessionID) {
	s.relayAll() // as in withdraw
	s.disconnect(f.staled())
	p, n := s.sessions[f], s.node(f.server)
	n.leave(f, p)
	for _, source := range p.sources {
		n.begin(n.Hub.SetFreshness(source, table.Stale))
	}
	s.sessions[f.staled()], s.routes[f.staled()] = p, s.routes[f]
	s.caveats[f.staled()] = s.caveats[f]
	delete(s.caveats, f)
	delete(s.sessions, f)
	delete(s.routes, f)
}

func (s *system) endOfRIB(f sessionID) {
	n := s.node(f.server)
	for _, source := range s.sessions[f].sources {
		n.begin(n.Hub.SetFreshness(source, table.Complete))
	}
	s.disconnect(f.staled())
}

func (s *system) announce(f sessionID, prefix netip.Prefix, r route) {
	s.routes[f][prefix] = r
	var batch wire.Batch
	from := s.known[f.router]
	if from.role == unknown {
		from.id.CE = from.nextHop
	}
	message := announcement(prefix, r, from.id.CE)
	if fatal := (&wire.Decoder{Dialect: dialect}).Decode(message, &batch); fatal != nil || batch.Malformed > 0 {
		s.t.Fatalf("the test's own UPDATE is malformed: %v %s", fatal, batch.Fault)
	}
	s.apply(f, batch.Changes[0])
}

// withdraw also ends the stale copies: this server's, and the others' if it had a route to tell them of.
func (s *system) withdraw(f sessionID, prefix netip.Prefix) {
	_, had := s.routes[f][prefix]
	for _, server := range serverNames {
		if stale := (sessionID{server, f.router, f.second, true}); s.sessions[stale] != nil {
			// Whether a withdrawal still in flight would count depends on timing, which the model knows nothing of.
			s.relayAll()
			defer s.relayAll()
			if had || server == f.server {
				delete(s.routes[stale], prefix)
			}
		}
	}
	delete(s.routes[f], prefix)
	s.apply(f, wire.Change{Prefixes: []wire.Prefix{wire.PrefixFrom(prefix)}})
}

func (s *system) apply(f sessionID, change wire.Change) {
	n := s.node(f.server)
	source := s.sessions[f].sources[change.Prefixes[0].Family]
	n.core.Update(func(state *core.State) { s.must(state.Table.Apply(source, change, table.NoLimit)) })
}

// announcement returns an UPDATE's body.
func announcement(prefix netip.Prefix, r route, nextHop netip.Addr) []byte {
	be := binary.BigEndian
	attrs := []byte{0x40, 1, 1, r.origin}
	add := func(flags, code byte, value []byte) {
		attrs = append(append(attrs, flags, code, byte(len(value))), value...)
	}
	var path []byte
	for _, asn := range r.path {
		path = be.AppendUint32(append(path, 2, 1), asn)
	}
	add(0x40, 2, path)
	add(0x40, 5, be.AppendUint32(nil, r.localPref))
	if r.med != 0 {
		add(0x80, 4, be.AppendUint32(nil, r.med))
	}
	if r.tagged {
		add(0xc0, 32, be.AppendUint32(be.AppendUint32(be.AppendUint32(nil, localAS), 1), 1))
	}
	var communities []byte
	if r.noExport {
		communities = be.AppendUint32(communities, uint32(wire.NoExport))
	}
	if r.noAdvertise {
		communities = be.AppendUint32(communities, uint32(wire.NoAdvertise))
	}
	if communities != nil {
		add(0xc0, 8, communities)
	}
	afi, hop := byte(1), nextHop.AsSlice()
	if prefix.Addr().Is6() {
		afi, hop = 2, netip.AddrFrom16(nextHop.As16()).AsSlice()
	}
	address := prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]
	add(0x80, 14, slices.Concat([]byte{0, afi, 1, byte(len(hop))}, hop, []byte{0, byte(prefix.Bits())}, address))
	return append(be.AppendUint16([]byte{0, 0}, uint16(len(attrs))), attrs...)
}

func render(parcels []export.Parcel, _ bool) (stream []byte) {
	for _, parcel := range parcels {
		// Writers stop and go on in the midst of a parcel.
		for !parcel.Empty() {
			stream = parcel.MoveTo(stream, len(stream)+100)
		}
		parcel.Done()
	}
	return stream
}

// take returns the bytes that a session has ready to write.
func (s *system) take(f sessionID) []byte {
	p := s.sessions[f]
	var parcels []export.Parcel
	parcels, p.more = p.outbox.Take()
	return render(parcels, p.more)
}

// read gives a router what its session has ready, and reports whether there was or is any.
func (s *system) read(f sessionID) bool {
	p, stream := s.sessions[f], s.take(f)
	if p.member == nil {
		return false
	}
	busy, decoder := len(stream) > 0 || p.member.Backlog() > 0, wire.Decoder{Dialect: dialect}
	decoder.AddPathIn = p.member.Format.AddPathOut
	var batch wire.Batch
	for len(stream) > 0 {
		size := binary.BigEndian.Uint16(stream[16:])
		if fatal := decoder.Decode(stream[wire.HeaderSize:size], &batch); fatal != nil || batch.Malformed > 0 {
			s.t.Fatalf("%v was sent a malformed UPDATE: %v %s", f, fatal, batch.Fault)
		}
		stream = stream[size:]
	}
	for _, change := range batch.Changes {
		for i, prefix := range change.Prefixes {
			s.hold(f, prefix.Netip(), change.Attrs, change.PathIDs != nil && change.PathIDs[i] == 2)
		}
	}
	return busy
}

func (s *system) hold(f sessionID, prefix netip.Prefix, attrs wire.Attrs, backup bool) {
	p := s.sessions[f]
	table := p.table
	if backup {
		table, p.backupUpdates = p.backups, p.backupUpdates+1
	}
	if _, had := table[prefix]; attrs != nil {
		table[prefix] = heldOf(attrs)
	} else if had {
		delete(table, prefix)
	} else {
		s.t.Fatalf("%v was sent a withdrawal of %v, which it did not hold", f, prefix)
	}
	if p.backups[prefix] != (held{}) && p.table[prefix] == (held{}) {
		s.t.Fatalf("%v has only a backup for %v", f, prefix)
	}
}

func heldOf(a wire.Attrs) held {
	path := "[" + a.Path().String() + "]"
	return held{a.NextHop(), path, strings.Join(a.Communities(), " "), a.LocalPref(), a.MED(), byte(a.Origin())}
}

// sessionsUp returns the sessions that are up.
func (s *system) sessionsUp() (list []sessionID) {
	for _, n := range s.nodes {
		for _, r := range n.directory {
			first := sessionID{server: n.name, router: r.name}
			second := sessionID{server: n.name, router: r.name, second: true}
			for _, f := range []sessionID{first, second} {
				if s.sessions[f] != nil {
					list = append(list, f)
				}
			}
		}
	}
	return list
}
