package session

import (
	"net"

	"golang.org/x/sys/unix"
)

// deliveryOf does not go by TCP_INFO's count of sent bytes, which for ever includes those that this host has dropped.
func deliveryOf(conn net.Conn) (delivery Delivery) {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return delivery
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return delivery
	}
	_ = raw.Control(func(fd uintptr) {
		// In this order, a byte that is acknowledged between the two calls is counted twice, rather than missed.
		waiting, err := unix.IoctlGetUint32(int(fd), unix.SIOCOUTQ)
		if err != nil {
			return
		}
		if info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
			delivery = Delivery{Acknowledged: info.Bytes_acked, Waiting: uint64(waiting)}
		}
	})
	return delivery
}
