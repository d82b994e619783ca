package session

// Delivery is how far a session's bytes have come. Both counts are 0 if there is no session, or the system can't tell.
type Delivery struct {
	// Acknowledged counts those that the neighbour's TCP has taken, and Waiting those that are still in our socket.
	// Bytes that are acknowledged during the call may count in both.
	Acknowledged, Waiting uint64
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
