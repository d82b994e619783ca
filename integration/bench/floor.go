package bench

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

// floor measures a sender that knows the answer: it reads the inputs and throws them
// away, while it writes each receiver its output. Nothing can be faster on this machine.
func (o Options) floor(ctx context.Context, t *table, wanted answer, inputs, outputs [][]byte) (cost Cost, err error) {
	err = o.withRig(ctx, Floor, t, network{}, func(r *rig) error {
		var listener net.Listener
		if err := r.box.do(func() (err error) {
			listener, err = net.Listen("tcp", fmt.Sprintf("%v:%d", serverAddress, r.port))
			return err
		}); err != nil {
			return err
		}
		defer listener.Close()
		var unread sync.WaitGroup
		var writers []func() error
		for i, data := range slices.Concat(outputs, inputs) {
			near, far, err := r.pair(listener)
			if err != nil {
				return err
			}
			writers = append(writers, func() error { _, err := far.Write(data); return err })
			if i >= len(outputs) {
				unread.Go(func() { discard(near, len(data)) })
				continue
			}
			receiver := newReceiver(fmt.Sprint("receiver ", i), t)
			r.receivers = append(r.receivers, receiver)
			r.spawn(receiver.name, func() error { return newPeer(near, usualBuffer).read(receiver.take) })
		}
		r.expect(wanted)
		var reading time.Duration
		cost, err = r.measure(func() error {
			began := time.Now()
			for _, write := range writers {
				r.spawn("the floor", write)
			}
			unread.Wait()
			reading = time.Since(began)
			return nil
		})
		cost.Wall = max(cost.Wall, reading.Seconds())
		return err
	})
	return cost, err
}

// pair returns the two ends of a new connection.
func (r *rig) pair(listener net.Listener) (near, far net.Conn, err error) {
	if near, err = r.dial(serverAddress, r.port); err != nil {
		return nil, nil, err
	}
	if far, err = listener.Accept(); err == nil {
		context.AfterFunc(r.ctx, func() { far.Close() })
	}
	return near, far, err
}

// discard reads so many bytes, or until the connection is closed.
func discard(conn net.Conn, size int) {
	for buffer := make([]byte, 128<<10); size > 0; {
		n, err := conn.Read(buffer)
		if size -= n; err != nil {
			return
		}
	}
}
