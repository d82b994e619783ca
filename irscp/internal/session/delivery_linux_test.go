package session

import (
	"io"
	"net"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// overflowLoopback moves the test's thread to a network of its own, whose loopback drops most of a burst.
// Without the privilege or the tools, loopback stays as it is.
func overflowLoopback(t *testing.T) {
	runtime.LockOSThread() // never unlocked, so the thread ends with the test
	if _, err := exec.LookPath("tc"); err != nil {
		return
	}
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return
	}
	run := func(command string) error {
		words := strings.Fields(command)
		return exec.CommandContext(t.Context(), words[0], words[1:]...).Run()
	}
	if err := run("ip link set lo up mtu 1500"); err != nil {
		t.Fatal(err)
	}
	if err := run("tc qdisc add dev lo root tbf rate 20mbit burst 4k limit 4k"); err != nil {
		t.Logf("loopback drops nothing: %v", err)
	}
}

func TestBytesWaitUntilTheNeighbourTakesThemEvenIfThisHostDropsPackets(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	overflowLoopback(t)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: loopback.AsSlice()})
	must(err)
	defer listener.Close()
	theirs, err := net.DialTCP("tcp", nil, net.TCPAddrFromAddrPort(addrPortOf(listener.Addr())))
	must(err)
	defer theirs.Close()
	ours, err := listener.AcceptTCP()
	must(err)
	defer ours.Close()

	// That is more than the neighbour's socket holds, and less than both do.
	const size = 192 << 10
	deadline := time.Now().Add(time.Minute)
	must(ours.SetDeadline(deadline))
	must(theirs.SetDeadline(deadline))
	must(theirs.SetReadBuffer(32 << 10))
	must(ours.SetWriteBuffer(size))
	_, err = ours.Write(make([]byte, size))
	must(err)
	if got := deliveryOf(ours); got.Waiting == 0 || got.Acknowledged+got.Waiting < size {
		t.Errorf("before the neighbour has read any of %d bytes, the delivery is %+v", size, got)
	}

	_, err = io.CopyN(io.Discard, theirs, size)
	must(err)
	for deliveryOf(ours) != (Delivery{Acknowledged: size}) {
		if time.Now().After(deadline) {
			t.Fatalf("after it has read them all, the delivery is %+v", deliveryOf(ours))
		}
		time.Sleep(time.Millisecond)
	}
}
