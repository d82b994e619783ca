package bench

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/irscp/irscp/api/client"
)

// mostCallers is how many connections to a server are kept for the next call.
const mostCallers = 128

// server is the API of a rig's IRSCP.
type server struct {
	*client.Client
	rig  *rig
	http *http.Client
	url  string
}

// api returns once the server answers.
func (r *rig) api() (*server, error) {
	s, err := r.serverAt(netip.AddrPortFrom(serverAddress, r.apiPort))
	if err != nil {
		return nil, err
	}
	return s, r.retry(func() error { _, err := s.Status(r.ctx); return err })
}

// serverAt does not wait for an answer.
func (r *rig) serverAt(at netip.AddrPort) (s *server, err error) {
	s = &server{rig: r, url: "http://" + at.String()}
	s.http = &http.Client{Timeout: r.limit(), Transport: &http.Transport{
		DisableCompression:  true,
		MaxIdleConnsPerHost: mostCallers,
		DialContext:         func(context.Context, string, string) (net.Conn, error) { return r.dialTo(at.Addr(), at) },
	}}
	s.Client, err = client.New(s.url, s.http)
	return s, err
}

// metrics returns each metric's sum over its labels.
func (s *server) metrics() (map[string]float64, error) {
	request, err := http.NewRequestWithContext(s.rig.ctx, http.MethodGet, s.url+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	response, err := s.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("/metrics answered %s", response.Status)
	}
	sums, lines := map[string]float64{}, bufio.NewScanner(response.Body)
	for lines.Scan() {
		if line := lines.Text(); strings.Contains(line, " ") && line[0] != '#' {
			value, _ := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			sums[line[:strings.IndexAny(line, "{ ")]] += value
		}
	}
	return sums, lines.Err()
}

// awaitMetrics polls the metrics until missing returns "".
func (s *server) awaitMetrics(missing func(map[string]float64) string) error {
	return s.rig.until(time.Millisecond, func() string {
		metrics, err := s.metrics()
		if err != nil {
			s.rig.fail(err)
			return ""
		}
		return missing(metrics)
	})
}

// liveHeap returns the bytes that survive a collection. No call forces one, but reading the
// metrics makes garbage, and so leads to one. Two are needed to empty Go's pools.
func (s *server) liveHeap() (least float64, err error) {
	first := -1.0
	least = math.Inf(1)
	err = s.awaitMetrics(func(metrics map[string]float64) string {
		collections := metrics["go_gc_duration_seconds_count"]
		if first < 0 {
			first = collections
		}
		if least = min(least, metrics["go_memstats_heap_alloc_bytes"]); collections < first+3 {
			return "the server has not collected its garbage"
		}
		return ""
	})
	return least, err
}
