//go:build !linux

package bench

import (
	"net"
	"time"
)

// arrivals reads a connection. Only Linux says when TCP's data came, so here that is when it was read.
type arrivals struct {
	conn *net.TCPConn
	last time.Time
}

func newArrivals(conn *net.TCPConn) (*arrivals, error) { return &arrivals{conn: conn}, nil }

func (a *arrivals) Read(data []byte) (int, error) {
	size, err := a.conn.Read(data)
	a.last = time.Now()
	return size, err
}
