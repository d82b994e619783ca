package transmit

import (
	"io"
	"time"
)

// A neighbour is slow if it keeps its writer waiting for slowWait before it has taken quickBytes.
const (
	slowWait   = 500 * time.Millisecond
	quickBytes = 256 << 10
)

// Gauge is a writer that notices whether its neighbour reads slowly. It is not safe for concurrent use.
type Gauge struct {
	io.Writer
	quick bool
	// bytes and waited are counted since the last verdict.
	bytes  int
	waited time.Duration
}

func (g *Gauge) Write(messages []byte) (int, error) {
	began := time.Now()
	written, err := g.Writer.Write(messages)
	g.bytes += written
	g.waited += time.Since(began)
	if g.bytes >= quickBytes || g.waited >= slowWait {
		g.quick = g.waited < time.Duration(g.bytes)*slowWait/quickBytes
		g.bytes, g.waited = 0, 0
	}
	return written, err
}

// Slow gives the last verdict. A neighbour is slow until it has shown otherwise.
func (g *Gauge) Slow() bool { return !g.quick }
