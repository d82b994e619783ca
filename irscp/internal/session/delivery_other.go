//go:build !linux

package session

import "net"

func deliveryOf(net.Conn) Delivery { return Delivery{} }
