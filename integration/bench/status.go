package bench

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

// statusPause keeps the calls well inside the API's default rate.
const statusPause = 100 * time.Millisecond

// StatusReport is how soon monitoring gets its answers while a server loads its tables.
type StatusReport struct {
	Machine  Machine       `json:"machine"`
	Workload Workload      `json:"workload"`
	Load     float64       `json:"load_seconds"`
	Calls    []StatusTimes `json:"calls"`
}

// StatusTimes is how long the answers to one path took.
type StatusTimes struct {
	Path    string  `json:"path"`
	Count   int     `json:"count"`
	Median  float64 `json:"median_seconds"`
	Slowest float64 `json:"slowest_seconds"`
}

// Status asks for the status, the metrics and the health checks while the 100 PEs of the workload "tied" load it.
func Status(ctx context.Context, o Options) (*StatusReport, error) {
	t, err := o.tableFor(ctx, Workloads()["tied"])
	if err != nil {
		return nil, err
	}
	report := &StatusReport{Machine: thisMachine(), Workload: t.Workload}
	for _, path := range []string{"/v1/status", "/metrics", "/healthz", "/readyz", "/convergedz"} {
		report.Calls = append(report.Calls, StatusTimes{Path: path})
	}
	return report, o.withRig(ctx, IRSCP, t, t.network(), report.run)
}

func (report *StatusReport) run(r *rig) error {
	if err := r.bringUp(IRSCP); err != nil {
		return err
	}
	if _, err := r.api(); err != nil {
		return err
	}
	r.expectByOrders(r.hotPotato())
	loaded := make(chan struct{})
	var callers sync.WaitGroup
	defer callers.Wait()
	defer close(loaded)
	for i := range report.Calls {
		caller, err := r.timedCaller()
		if err != nil {
			return err
		}
		callers.Go(func() {
			if err := report.Calls[i].poll(caller, loaded); err != nil {
				r.fail(err)
			}
		})
	}
	cost, err := r.measure(func() error { r.sendTables(); return nil })
	report.Load = cost.Wall
	return err
}

func (times *StatusTimes) poll(caller *timedCaller, loaded <-chan struct{}) error {
	var took []float64
	for {
		status, wait, err := caller.get(times.Path)
		if err != nil {
			return err
		}
		// A server that has yet to converge says so with a 503.
		if status != http.StatusOK && (times.Path != "/convergedz" || status != http.StatusServiceUnavailable) {
			return fmt.Errorf("GET %s answered %d", times.Path, status)
		}
		took = append(took, wait.Seconds())
		select {
		case <-loaded:
			times.Count, times.Slowest = len(took), slices.Max(took)
			times.Median = medianOf(took, func(seconds float64) float64 { return seconds })
			return nil
		case <-time.After(statusPause):
		}
	}
}

// timedCaller has a connection of its own to the API. It writes to that itself, since
// an http.Client would pass each call among goroutines that wait behind the rig's routers.
type timedCaller struct {
	conn     net.Conn
	arrivals *arrivals
	answers  *bufio.Reader
	patience time.Duration
}

func (r *rig) timedCaller() (*timedCaller, error) {
	conn, err := r.dial(serverAddress, r.apiPort)
	if err != nil {
		return nil, err
	}
	tcp, isTCP := conn.(*net.TCPConn)
	if !isTCP {
		return nil, fmt.Errorf("the connection to the API is a %T", conn)
	}
	arrivals, err := newArrivals(tcp)
	if err != nil {
		return nil, err
	}
	return &timedCaller{conn: conn, arrivals: arrivals, answers: bufio.NewReader(arrivals), patience: r.limit()}, nil
}

// get returns the time from the sending of a call to the arrival of its answer's last byte.
func (c *timedCaller) get(path string) (status int, took time.Duration, err error) {
	request := fmt.Appendf(nil, "GET %s HTTP/1.1\r\nHost: %v\r\n\r\n", path, c.conn.RemoteAddr())
	if err := c.conn.SetDeadline(time.Now().Add(c.patience)); err != nil {
		return 0, 0, err
	}
	began := time.Now()
	if _, err := c.conn.Write(request); err != nil {
		return 0, 0, err
	}
	response, err := http.ReadResponse(c.answers, nil)
	if err != nil {
		return 0, 0, err
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode, c.arrivals.last.Sub(began), err
}

// Text returns a row for each path.
func (report *StatusReport) Text() string {
	rows := [][]string{{"call", "answers", "median", "slowest"}}
	for _, c := range report.Calls {
		rows = append(rows, []string{c.Path, grouped(c.Count), seconds(c.Median), seconds(c.Slowest)})
	}
	return fmt.Sprintf("%v\n%s\nThe tables took %s to load, on %v.\n",
		report.Workload, tabulate(rows), seconds(report.Load), report.Machine)
}
