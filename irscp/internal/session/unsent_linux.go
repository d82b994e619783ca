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

func deliveryOf(conn net.Conn) (delivery Delivery) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return delivery
	}
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
				delivery.Written = info.Bytes_sent - info.Bytes_retrans + uint64(info.Notsent_bytes)
				delivery.Acknowledged = info.Bytes_acked
			}
		})
	}
	return delivery
}
