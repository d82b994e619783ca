package egress

import "time"

// longestLatency is far past any real path, and short of what a Duration holds.
const longestLatency = 1 << 60

// Delay is the latency of one direction of an IGP link.
type Delay struct {
	From, To string
	Latency  time.Duration
}

// Latency returns the latency along the cheapest path to a PE, from one whose distances were
// computed. Of equally cheap paths the quickest counts. It is 0 where there is no path.
func (p *Paths) Latency(from, to int) time.Duration {
	if p.latency == nil {
		return 0
	}
	return p.latency[from][to]
}

func (r *routers) setDelays(delays []Delay) {
	for _, delay := range delays {
		from, to, known := r.findEnds(delay.From, delay.To)
		if !known {
			continue
		}
		r.hasDelays = true
		if l := linkTo(r.links[from], to); l != nil {
			l.latency = min(delay.Latency, longestLatency)
		}
	}
}

// latencies returns those to the PEs.
func (s *search) latencies() []time.Duration {
	latencies := make([]time.Duration, len(s.leftOut))
	for pe := range latencies {
		latencies[pe] = s.best[pe].latency
	}
	return latencies
}
