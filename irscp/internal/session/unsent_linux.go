package session

import (
	"net"

	"golang.org/x/sys/unix"
)

// limitUnsent keeps the kernel from queueing megabytes for a slow neighbour,
// behind which a KEEPALIVE or a NOTIFICATION would wait. Bytes in flight don't
// count towards the limit. Zero lifts it. The session works without it.
func limitUnsent(conn net.Conn, limit int) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return
	}
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, limit)
		})
	}
}
