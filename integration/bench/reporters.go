package bench

import (
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bmp"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/integration/internal/speaker"
	"github.com/irscp/irscp/integration/internal/speaker/update"
)

// reporter is a PE in shadow or overlay mode. It reports the routes of the feed of its own number.
type reporter struct {
	session *peer
	// monitor is its BMP connection, or nil. peerHeader then begins each message about the feed.
	monitor    net.Conn
	peerHeader []byte
}

// bringUpReporters starts IRSCP, and opens each PE's session with ADD-PATH and, if the network has it, its BMP.
func (r *rig) bringUpReporters() (*server, []reporter, error) {
	api, err := r.serveAlone()
	if err != nil {
		return nil, nil, err
	}
	reporters := make([]reporter, len(r.pes))
	for i, pe := range r.pes {
		receiver := newReceiver(pe.name, r.table)
		r.receivers = append(r.receivers, receiver)
		config := ipv4Speaker(pe)
		config.AddPathSend = true
		reporters[i].session, err = r.open(pe.name, config, receiver.take)
		if err == nil && r.bmp {
			err = reporters[i].openMonitor(r, r.feeds[i])
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return api, reporters, nil
}

func ipv4Speaker(r router) speaker.Config {
	return speaker.Config{Address: r.address, ASN: r.asn, HoldTime: -1, Families: []update.Family{update.IPv4}}
}

// openMonitor sends BMP's Initiation, and a Peer Up for the feed (RFC 7854 4.3 and 4.10).
func (p *reporter) openMonitor(r *rig, feed router) error {
	err := r.retry(func() (err error) {
		p.monitor, err = r.dial(feed.pe.address, r.bmpPort)
		return err
	})
	if err != nil {
		return err
	}
	address := feed.address.String()
	header := bmp.NewBMPPeerHeader(
		bmp.BMP_PEER_TYPE_GLOBAL, bmp.BMP_PEER_FLAG_POST_POLICY, 0, address, feed.asn, address, 0)
	p.peerHeader, err = header.Serialize()
	if err != nil {
		return err
	}
	const localAddressAndPorts = 20
	up := slices.Concat(p.peerHeader, make([]byte, localAddressAndPorts))
	for _, end := range []router{*feed.pe, feed} {
		config := ipv4Speaker(end)
		open, err := config.OpenMessage()
		if err != nil {
			return err
		}
		up = append(up, open...)
	}
	initiation := appendBMP(nil, bmp.BMP_MSG_INITIATION, nil, nil)
	_, err = p.monitor.Write(appendBMP(initiation, bmp.BMP_MSG_PEER_UP_NOTIFICATION, nil, up))
	return err
}

func appendBMP(b []byte, kind byte, header, body []byte) []byte {
	b = be.AppendUint32(append(b, bmp.BMP_VERSION), uint32(bmp.BMP_HEADER_SIZE+len(header)+len(body)))
	return append(append(append(b, kind), header...), body...)
}

// prepare turns a feed's UPDATEs into what the PE reports of them, and returns the function that begins to send that.
func (p *reporter) prepare(r *rig, updates []byte) (send func()) {
	var paths, monitored []byte
	for rest := slices.Concat(updates, update.EndOfRIB(update.IPv4)); len(rest) > 0; {
		message := rest[:be.Uint16(rest[16:])]
		rest = rest[len(message):]
		withdrawn, body, _ := cutField(message[update.HeaderSize:])
		attributes, announced, _ := cutField(body)
		paths = append(paths, update.Message(withPathIDs(withdrawn), attributes, withPathIDs(announced))...)
		if p.monitor != nil {
			monitored = appendBMP(monitored, bmp.BMP_MSG_ROUTE_MONITORING, p.peerHeader, message)
		}
	}
	return func() {
		r.send("a PE's session", p.session, paths)
		if p.monitor != nil {
			r.send("a PE's BMP", p.monitor, monitored)
		}
	}
}

// send writes in the background.
func (r *rig) send(name string, conn net.Conn, data []byte) {
	r.spawn(name, func() error {
		_, err := conn.Write(data)
		return err
	})
}

func withPathIDs(prefixes []byte) (field []byte) {
	for len(prefixes) > 0 {
		size := prefixSize(prefixes[0])
		field, prefixes = append(be.AppendUint32(field, 1), prefixes[:size]...), prefixes[size:]
	}
	return field
}

// reportTables measures every PE's report of its feed's whole table.
func (s *server) reportTables(reporters []reporter) (Effort, error) {
	r := s.rig
	var sends []func()
	for f := range reporters {
		sends = append(sends, reporters[f].prepare(r, r.table.streams[f]))
	}
	return r.spend(func() error {
		for _, send := range sends {
			send()
		}
		if err := s.awaitRoutes(len(reporters) * r.table.Prefixes); err != nil {
			return err
		}
		return s.awaitIdle()
	})
}

// awaitStatus polls the status until missing returns "". Unlike the metrics, it starts no shadow report.
func (s *server) awaitStatus(missing func(client.Status) string) error {
	return s.rig.until(20*time.Millisecond, func() string {
		status, err := s.Status(s.rig.ctx)
		if err != nil {
			s.rig.fail(err)
			return ""
		}
		return missing(status)
	})
}

func (s *server) awaitRoutes(count int) error {
	return s.awaitStatus(func(status client.Status) string {
		if status.Routes != count {
			return fmt.Sprintf("the server has %d routes, and not %d", status.Routes, count)
		}
		return ""
	})
}

// awaitIdle waits until the server has used next to no CPU time for a moment. Nothing else shows that it has
// finished with reports that change no route, such as the second of each route by ADD-PATH and BMP.
func (s *server) awaitIdle() error {
	const moment = 100 * time.Millisecond
	daemon, err := processesOf(s.rig.pid)
	if err != nil {
		return err
	}
	before := -1.0
	return s.rig.until(moment, func() string {
		spent := daemon.cpu() - before
		before += spent
		if spent > moment.Seconds()/4 {
			return "the server is still busy"
		}
		return ""
	})
}

// overriding returns a ranking of every prefix, with override, in which all PEs list the feeds by number from first.
func (n network) overriding(first int) []byte {
	text := []byte("rules:\n- prefixes: [0.0.0.0/0+]\n  override: true\n  orders:\n  - pes: ['*']\n    egresses:\n")
	for _, feed := range n.feeds[first:] {
		text = fmt.Appendf(text, "    - %s\n", feed.name)
	}
	return text
}
