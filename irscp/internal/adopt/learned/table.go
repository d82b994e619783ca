// Package learned holds what a PE says of the routes that it has from its own neighbours. It tells which egress
// each belongs to, and combines the reports of several means into the routes that the router has.
// It has no I/O, clock or goroutine. A Table may be read by many, while nobody changes it.
package learned

import (
	"cmp"
	"net/netip"

	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/slab"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Stream is one way in which a PE reports routes.
type Stream uint8

// The streams.
const (
	NoStream Stream = iota
	// Session is the PE's iBGP session, with or without ADD-PATH. The others come by BMP.
	Session
	LocRIB
	PostPolicy
	PrePolicy
)

// ByPeer reports whether the stream says which neighbour each route came from.
func (s Stream) ByPeer() bool { return s == PostPolicy || s == PrePolicy }

// These stand in place of an egress, for a route that leaves at none of the PE's own.
const (
	// Elsewhere is a route that the PE has from another router of the network.
	Elsewhere decision.Link = 0x8000 + iota
	// Override is a route that IRSCP sent.
	Override
	// Stranger is from a neighbour, or has a next hop, that is no CE's.
	// Masked has the PE's own next hop, and an AS that tells no one CE.
	Stranger
	Masked
)

// Path is what one stream says of one route, in sixteen bytes.
type Path struct {
	// ID is the path identifier (RFC 7911), or 0.
	ID     uint32
	Attrs  rib.AttrsID
	Egress decision.Link
	// Peer is set in a stream that goes by peer.
	Peer    Peer
	Stream  Stream
	Marks   Marks
	History History
	// Width is set on a path that the router has marked as its choice, and counts the next hops that it uses.
	Width uint8
}

// Peer numbers one of a PE's BGP neighbours.
type Peer uint16

// Marks says how a path was reported.
type Marks uint8

// The marks.
const (
	// Reflected is on a path that has an ORIGINATOR_ID.
	Reflected Marks = 1 << iota
	// NextHopSelf is on a path whose next hop is a PE, and so does not tell the link.
	NextHopSelf
	// Inferred is on a path that BMP has only hinted at. It may name the peer of a session's path, and no more.
	Inferred
)

// replaces reports whether two paths to a prefix have the same name, so that only one can stand.
func (p Path) replaces(other Path) bool {
	return p.Stream == other.Stream && p.Peer == other.Peer && p.ID == other.ID
}

// Lane is the paths of one stream and family that leave at one egress.
type Lane struct {
	Egress decision.Link
	Stream Stream
	Family wire.Family
}

type list struct {
	block slab.Handle
	count uint32
}

// Table holds all of one PE's paths, in memory with no pointers.
type Table struct {
	prefixes *rib.Table
	lists    slab.Array[list]
	blocks   *slab.Slab[Path]
	attrs    *rib.AttrsPool
	peers    []netip.Addr
	brought  map[Peer]*rib.PrefixSet
	counts   map[Lane]int
	byStream [PrePolicy + 1]int
	total    int
}

// MaxPaths bounds the paths to one prefix. Further ones are not kept.
const MaxPaths = 4096

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{
		prefixes: rib.NewTable(),
		blocks:   slab.New[Path](1, 4<<10),
		attrs:    rib.NewAttrsPool(),
		brought:  map[Peer]*rib.PrefixSet{},
		counts:   map[Lane]int{},
	}
}

// Prefixes returns those that have a path. The caller must not change the set.
func (t *Table) Prefixes() *rib.PrefixSet { return t.prefixes.Prefixes() }

// Prefix returns the prefix that an ID stands for.
func (t *Table) Prefix(id rib.PrefixID) *wire.Prefix { return t.prefixes.Prefix(id) }

// Attrs returns a path's attributes, as the PE reported them.
func (t *Table) Attrs(id rib.AttrsID) wire.Attrs { return t.attrs.Get(id) }

// Len returns the number of paths.
func (t *Table) Len() int { return t.total }

// LenOf returns the number of one stream's paths.
func (t *Table) LenOf(stream Stream) int { return t.byStream[stream] }

// Count returns the number of paths in a lane.
func (t *Table) Count(lane Lane) int { return t.counts[lane] }

// Paths returns a prefix's paths in no order. They are valid until the table next changes.
func (t *Table) Paths(prefix *wire.Prefix) []Path {
	if id, known := t.prefixes.Find(prefix); known {
		return t.PathsAt(id)
	}
	return nil
}

// PathsAt is Paths for a prefix of the table.
func (t *Table) PathsAt(id rib.PrefixID) []Path {
	if l := t.lists.At(uint32(id)); l.count > 0 {
		return t.blocks.Block(l.block)[:l.count]
	}
	return nil
}

// Find returns the ID of a prefix that has a path.
func (t *Table) Find(prefix *wire.Prefix) (id rib.PrefixID, known bool) {
	return t.prefixes.Find(prefix)
}

// SetPeerAddress says which neighbour a number stands for. No path may have the number yet.
func (t *Table) SetPeerAddress(peer Peer, address netip.Addr) {
	t.peers = append(t.peers, make([]netip.Addr, max(0, int(peer)+1-len(t.peers)))...)
	t.peers[peer] = address
	delete(t.brought, peer)
}

// PrefixesOf returns a set with every prefix that has a path of a peer's. It may also hold others that had one, and
// IDs that stand for no prefix. The caller must not change it.
func (t *Table) PrefixesOf(peer Peer) *rib.PrefixSet { return cmp.Or(t.brought[peer], &noPrefixes) }

var noPrefixes rib.PrefixSet

func (t *Table) noteBrought(peer Peer, id rib.PrefixID) {
	set := t.brought[peer]
	if set == nil {
		set = new(rib.PrefixSet)
		t.brought[peer] = set
	}
	set.Add(id)
}

// PeerAddress returns the address of the neighbour that a path came from.
func (t *Table) PeerAddress(peer Peer) netip.Addr { return t.peers[peer] }

// Warm brings what some changes will need into the processor's cache.
// It changes no path, but only one goroutine at a time may call it, or WarmPaths.
func (t *Table) Warm(changes []wire.Change) {
	t.prefixes.Warm(changes)
	t.attrs.Warm(changes, nil)
}

// WarmPaths is Warm for reading some prefixes' paths, and their attributes.
func (t *Table) WarmPaths(prefixes []wire.Prefix) {
	for _, id := range t.prefixes.Warm([]wire.Change{{Prefixes: prefixes}}) {
		for _, path := range t.PathsAt(id) {
			t.attrs.Prefetch(path.Attrs)
		}
	}
}

// Set adds or replaces a path or, with nil attributes, removes it.
func (t *Table) Set(prefix *wire.Prefix, path Path, attrs wire.Attrs) {
	if attrs == nil && t.Paths(prefix) == nil {
		return
	}
	id := t.prefixes.Insert(prefix)
	t.lists.Reach(uint32(id))
	paths, at := t.PathsAt(id), 0
	for at < len(paths) && !path.replaces(paths[at]) {
		at++
	}
	if at == MaxPaths {
		return
	}
	if attrs != nil {
		path.Attrs = t.attrs.Intern(attrs, 1)
		t.count(path, prefix.Family, +1)
		if path.Stream.ByPeer() {
			t.noteBrought(path.Peer, id)
		}
	}
	if at < len(paths) {
		// A route that has been waited for in vain is not waited for again each time that it changes.
		if paths[at].History == 0 {
			path.History &^= Early
		}
		t.attrs.Release(paths[at].Attrs)
		t.count(paths[at], prefix.Family, -1)
	}
	switch {
	case attrs != nil:
		t.resize(id, max(len(paths), at+1))
		t.PathsAt(id)[at] = path
	case at < len(paths):
		paths[at] = paths[len(paths)-1]
		t.resize(id, len(paths)-1)
	}
}

// Revise lets a function change the egress, marks or history of each of a prefix's paths, or drop it.
func (t *Table) Revise(id rib.PrefixID, revise func(*Path) (keep bool)) {
	paths, family, kept := t.PathsAt(id), t.Prefix(id).Family, 0
	for i, old := range paths {
		keep := revise(&paths[i])
		if !keep || paths[i].Egress != old.Egress {
			t.count(old, family, -1)
		}
		if !keep {
			t.attrs.Release(old.Attrs)
			continue
		}
		if paths[i].Egress != old.Egress {
			t.count(paths[i], family, +1)
		}
		paths[kept] = paths[i]
		kept++
	}
	if kept < len(paths) {
		t.resize(id, kept)
	}
}

func (t *Table) count(path Path, family wire.Family, delta int) {
	t.counts[Lane{path.Egress, path.Stream, family}] += delta
	t.byStream[path.Stream] += delta
	t.total += delta
}

// resize moves a list that has outgrown its block, or uses less than half of it.
func (t *Table) resize(id rib.PrefixID, count int) {
	l := t.lists.At(uint32(id))
	old := *l
	var block []Path
	if old.count > 0 {
		block = t.blocks.Block(old.block)
	}
	l.count = uint32(count)
	if count <= len(block) && 2*count >= len(block) {
		return
	}
	if count == 0 {
		t.prefixes.Free(id)
	} else {
		l.block = t.blocks.Alloc(count)
		copy(t.blocks.Block(l.block), block)
	}
	if old.count > 0 {
		t.blocks.Free(old.block)
	}
}
