package egress

import "time"

// search finds the cheapest paths from one router after another, by Dijkstra's algorithm, in memory that it reuses.
// It runs for every PE at each change of the IGP, where a graph library's maps and interfaces cost 30 times as much.
type search struct {
	*routers
	source int
	// best has, by router, the way to it from the source.
	best     []way
	frontier frontier
}

// way is what a path costs, and how long it takes.
type way struct {
	distance Distance
	latency  time.Duration
}

// beats prefers the cheaper way, and of equally cheap ones the quicker.
func (w way) beats(other way) bool {
	return w.distance < other.distance || w.distance == other.distance && w.latency < other.latency
}

func newSearch(r *routers) *search { return &search{routers: r, best: make([]way, len(r.names))} }

func (s *search) from(source int) {
	for router := range s.best {
		s.best[router] = way{distance: Unreachable}
	}
	s.source, s.best[source] = source, way{}
	s.frontier.push(arrival{router: source})
	for len(s.frontier) > 0 {
		at := s.frontier.pop()
		if s.best[at.router] != at.way {
			continue // a better way has been found since
		}
		for _, l := range s.onward(source, at.router) {
			next := way{at.distance + l.cost, min(at.latency+l.latency, longestLatency)}
			if next.beats(s.best[l.to]) {
				s.best[l.to] = next
				s.frontier.push(arrival{next, l.to})
			}
		}
	}
}

// takes reports whether a link that leaves a router lies on some cheapest path.
func (s *search) takes(from int, l link) bool {
	reached := s.best[from].distance
	return l.to != s.source && reached != Unreachable && reached+l.cost == s.best[l.to].distance
}

// distances returns those to the PEs.
func (s *search) distances() []Distance {
	distances := make([]Distance, len(s.leftOut))
	for pe := range distances {
		distances[pe] = s.best[pe].distance
	}
	return distances
}

type arrival struct {
	way
	router int
}

// frontier is a binary heap, with the best way first. Package container/heap would allocate for each arrival.
type frontier []arrival

func (f *frontier) push(a arrival) {
	heap := append(*f, a)
	at := len(heap) - 1
	for parent := (at - 1) / 2; at > 0 && a.beats(heap[parent].way); parent = (at - 1) / 2 {
		heap[at], at = heap[parent], parent
	}
	heap[at], *f = a, heap
}

func (f *frontier) pop() arrival {
	heap, size := *f, len(*f)-1
	first, last, at := heap[0], heap[size], 0
	for child := 1; child < size; child = 2*at + 1 {
		if child+1 < size && heap[child+1].beats(heap[child].way) {
			child++
		}
		if !heap[child].beats(last.way) {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at], *f = last, heap[:size]
	return first
}
