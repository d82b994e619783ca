package bench

import (
	"net"
	"testing"
	"time"
)

func TestAnArrivalIsTimedWhenItComesAndNotWhenItIsRead(t *testing.T) {
	succeed := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	succeed(err)
	defer listener.Close()
	sender, err := net.Dial("tcp", listener.Addr().String())
	succeed(err)
	defer sender.Close()
	conn, err := listener.AcceptTCP()
	succeed(err)
	defer conn.Close()
	succeed(conn.SetDeadline(time.Now().Add(20 * time.Second)))
	reader, err := newArrivals(conn)
	succeed(err)

	// The first few may come before the kernel has begun its stamping.
	for {
		began := time.Now()
		_, err := sender.Write([]byte{1})
		succeed(err)
		sent := time.Now()
		_, err = reader.Read(make([]byte, 1))
		succeed(err)
		if reader.last.After(began) && reader.last.Before(sent) {
			return
		}
	}
}
