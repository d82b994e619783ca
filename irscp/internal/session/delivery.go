package session

// Delivery is how far a session's bytes have come. Both counts are 0 if there is no session, or the system can't tell.
type Delivery struct {
	// Written counts those that the kernel has taken, and Acknowledged those that the neighbour's has.
	Written, Acknowledged uint64
}

// Delivery never waits for route work or for the network.
func (s *Session) Delivery() Delivery {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.connections {
		if c.state == Established {
			return deliveryOf(c.conn)
		}
	}
	return Delivery{}
}
