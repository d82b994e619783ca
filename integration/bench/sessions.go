package bench

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/irscp/irscp/integration/internal/speaker"
	"github.com/irscp/irscp/integration/internal/speaker/update"
)

// open establishes a session, and hands what it reads to take.
func (r *rig) open(name string, config speaker.Config, take func([]byte) error) (p *peer, err error) {
	err = r.retry(func() error {
		conn, err := r.dial(config.Address, r.port)
		if err != nil {
			return err
		}
		p = newPeer(conn, cmp.Or(r.readBuffer, usualBuffer))
		if err = p.handshake(config); err != nil {
			conn.Close()
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%s has no session: %w", name, err)
	}
	r.spawn(name, func() error { return p.read(take) })
	if config.HoldTime > 0 {
		r.spawn(name, func() (err error) {
			for err == nil && r.sleep(config.HoldTime/3) == nil {
				_, err = p.Write(keepalive())
			}
			return err
		})
	}
	return p, nil
}

func (r *rig) openRouter(router router, take func([]byte) error) (*peer, error) {
	config := speaker.Config{Address: router.address, ASN: router.asn, HoldTime: -1, Families: []update.Family{update.IPv4}}
	if r.ipv6 {
		config.Families[0] = update.IPv6
	}
	if r.holdTime > 0 {
		config.HoldTime = time.Duration(r.holdTime) * time.Second
	}
	return r.open(router.name, config, take)
}

// bringUp starts a daemon and opens the sessions. It returns once a route has passed from
// every feed to every receiver and been withdrawn, so that no start-up delay is measured.
func (r *rig) bringUp(d Daemon) error {
	if err := r.start(d); err != nil {
		return err
	}
	return r.connect()
}

// connect is bringUp for a daemon that has been started.
func (r *rig) connect() error {
	for _, router := range slices.Concat(r.pes, r.customers) {
		receiver := newReceiver(router.name, r.table)
		session, err := r.openRouter(router, receiver.take)
		if err != nil {
			return err
		}
		receiver.session = session
		r.receivers = append(r.receivers, receiver)
	}
	for _, router := range r.feeds {
		if router.pe.server != ownServer {
			continue
		}
		listener := newReceiver(router.name, &table{})
		p, err := r.openRouter(router, listener.take)
		if err != nil {
			return err
		}
		r.senders, r.listeners = append(r.senders, p), append(r.listeners, listener)
	}
	if err := r.openMesh(); err != nil {
		return err
	}
	for _, announce := range []bool{true, false} {
		r.expect(r.table.withMarkers(answer{best: repeat(noRoute, r.table.Prefixes)}, announce))
		if err := r.mark(announce); err != nil {
			return err
		}
		if _, err := r.await(); err != nil {
			return fmt.Errorf("before the tables: %w", err)
		}
	}
	return nil
}

func (r *rig) expect(a answer) {
	for _, receiver := range r.receivers {
		receiver.expect(a)
	}
}

// expectAt is expect for one PE and its customers, which hold what it does.
func (r *rig) expectAt(pe int, a answer) {
	for i := pe; i < len(r.receivers); i += len(r.pes) {
		r.receivers[i].expect(a)
	}
}

// mark announces or withdraws every feed's marker.
func (r *rig) mark(announce bool) error {
	for f, p := range r.senders {
		if _, err := p.Write(r.table.marker(feed(f), announce)); err != nil {
			return err
		}
	}
	return nil
}

// sendTables starts each feed that has a table on it, and then on its marker.
func (r *rig) sendTables() {
	for f, stream := range r.table.streams {
		r.spawn(r.feeds[f].name, func() error {
			_, err := (&net.Buffers{stream, r.table.marker(feed(f), true)}).WriteTo(r.senders[f].Conn)
			return err
		})
	}
}
