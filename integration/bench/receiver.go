package bench

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/speaker/update"
)

var errMalformed = errors.New("an UPDATE is malformed")

// receiver follows what a PE or a customer holds, at a byte for each prefix.
type receiver struct {
	name    string
	table   *table
	session *peer

	mu     sync.Mutex
	held   []feed
	wanted answer
	// wrong counts the prefixes that aren't as wanted, and changed is when that number last changed.
	wrong   int
	changed time.Time
	// updates counts the prefixes announced or withdrawn.
	updates int
	// heard is when a message last came, and silence the longest wait for one.
	heard   time.Time
	silence time.Duration
	// versions, if set, follows each prefix's AGGREGATOR; tape, if set, gets every message.
	versions []uint32
	tape     []byte
}

func newReceiver(name string, t *table) *receiver {
	count := t.Prefixes + t.Feeds
	return &receiver{name: name, table: t, held: repeat(noRoute, count), wanted: answer{best: repeat(noRoute, count)}, heard: time.Now()}
}

func (r *receiver) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *receiver) expect(a answer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wanted, r.wrong = a, 0
	for i, f := range r.held {
		if !a.accepts(i, f) {
			r.wrong++
		}
	}
}

func (r *receiver) state() (wrong int, changed time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.wrong, r.changed
}

func (r *receiver) take(messages []byte) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.tape != nil {
		r.tape = append(r.tape, messages...)
	}
	before := r.wrong
	for len(messages) > 0 {
		size := be.Uint16(messages[16:])
		if messages[18] == bgp.BGP_MSG_UPDATE {
			if err := r.apply(messages[update.HeaderSize:size]); err != nil {
				return err
			}
		}
		messages = messages[size:]
	}
	now := time.Now()
	if r.heard, r.silence = now, max(r.silence, now.Sub(r.heard)); r.wrong != before {
		r.changed = now
	}
	return nil
}

func (r *receiver) apply(body []byte) error {
	withdrawn, rest, _ := cutField(body)
	attributes, announced, ok := cutField(rest)
	from, version := stranger, uint32(0)
	for ok && len(attributes) >= 3 {
		kind, value := bgp.BGPAttrType(attributes[1]), []byte(nil)
		if attributes[0]&extendedLength != 0 {
			value, attributes, ok = cutField(attributes[2:])
		} else if end := 3 + int(attributes[2]); end <= len(attributes) {
			value, attributes = attributes[3:end], attributes[end:]
		} else {
			ok = false
		}
		switch {
		case kind == bgp.BGP_ATTR_TYPE_AS_PATH:
			from = feedOf(value)
		case kind == bgp.BGP_ATTR_TYPE_AGGREGATOR && len(value) == 8:
			version = be.Uint32(value[4:])
		case kind == bgp.BGP_ATTR_TYPE_MP_REACH_NLRI && len(value) > 4:
			announced = value[min(5+int(value[3]), len(value)):]
		case kind == bgp.BGP_ATTR_TYPE_MP_UNREACH_NLRI && len(value) > 3:
			withdrawn = value[3:]
		}
	}
	if !ok || len(attributes) > 0 {
		return errMalformed
	}
	if len(withdrawn) > 0 {
		if err := r.hold(withdrawn, noRoute, 0); err != nil {
			return err
		}
	}
	return r.hold(announced, from, version)
}

func (r *receiver) hold(prefixes []byte, from feed, version uint32) error {
	for len(prefixes) > 0 {
		size := prefixSize(prefixes[0])
		if size > len(prefixes) {
			return errMalformed
		}
		i := r.table.number(prefixes[:size])
		if i < 0 || i >= len(r.held) {
			if from != noRoute {
				return fmt.Errorf("it was sent a prefix that it should never hold: % x", prefixes[:size])
			}
			prefixes = prefixes[size:] // GoBGP withdraws even what its policy never let out.
			continue
		}
		if !r.wanted.accepts(i, r.held[i]) {
			r.wrong--
		}
		if !r.wanted.accepts(i, from) {
			r.wrong++
		}
		if r.versions != nil {
			r.versions[i] = version
		}
		r.held[i], prefixes = from, prefixes[size:]
		r.updates++
	}
	return nil
}

func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 2 || len(b) < 2+int(be.Uint16(b)) {
		return nil, nil, false
	}
	end := 2 + int(be.Uint16(b))
	return b[2:end], b[end:], true
}

// feedOf finds the first AS of a path that isn't the daemon's own.
func feedOf(path []byte) feed {
	for len(path) >= 2 {
		count := path[1]
		for path = path[2:]; count > 0 && len(path) >= 4; count, path = count-1, path[4:] {
			if asn := be.Uint32(path); asn != localAS && asn != publicAS {
				return feed(min(asn-firstFeedAS, uint32(stranger)))
			}
		}
	}
	return stranger
}
