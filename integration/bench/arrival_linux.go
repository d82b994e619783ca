package bench

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// arrivals reads a connection, and has the kernel say when the data came. The reader's own clock would add the
// time that it waited for the CPU behind the rig's routers.
type arrivals struct {
	socket syscall.RawConn
	// last is when the last byte that has been read came.
	last time.Time
}

func newArrivals(conn *net.TCPConn) (*arrivals, error) {
	socket, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var refused error
	err = socket.Control(func(fd uintptr) {
		refused = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1)
	})
	return &arrivals{socket: socket}, cmp.Or(err, refused)
}

// kernelTime is the kernel's __kernel_timespec.
type kernelTime struct{ Seconds, Nanoseconds int64 }

func (a *arrivals) Read(data []byte) (int, error) {
	control := make([]byte, unix.CmsgSpace(binary.Size(kernelTime{})))
	var size, controlSize int
	var failed error
	err := a.socket.Read(func(fd uintptr) (done bool) {
		size, controlSize, _, _, failed = unix.Recvmsg(int(fd), data, control, 0)
		return !errors.Is(failed, unix.EAGAIN)
	})
	if err := cmp.Or(err, failed); err != nil {
		return 0, err
	}
	if size == 0 {
		return 0, io.EOF
	}
	if controlSize == 0 { // the kernel takes a moment to begin its stamping
		a.last = time.Now()
		return size, nil
	}
	var stamp kernelTime
	_, err = binary.Decode(control[unix.CmsgLen(0):], binary.NativeEndian, &stamp)
	a.last = time.Unix(stamp.Seconds, stamp.Nanoseconds)
	return size, err
}
