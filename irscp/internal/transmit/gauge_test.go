package transmit

import (
	"testing"
	"testing/synctest"
	"time"
)

// reader takes so many bytes a second.
type reader struct{ rate time.Duration }

func (r *reader) Write(messages []byte) (int, error) {
	time.Sleep(time.Duration(len(messages)) * time.Second / r.rate)
	return len(messages), nil
}

func TestAGaugeFollowsItsNeighboursRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		neighbour := new(reader)
		gauge := &Gauge{Writer: neighbour}
		if !gauge.Slow() {
			t.Error("a neighbour that has read nothing counts as quick")
		}
		for _, c := range []struct {
			rate time.Duration
			slow bool
		}{{1 << 20, false}, {200 << 10, true}, {100 << 20, false}, {1 << 10, true}} {
			neighbour.rate = c.rate
			for range 32 {
				if _, err := gauge.Write(make([]byte, 16<<10)); err != nil {
					t.Fatal(err)
				}
			}
			time.Sleep(time.Hour) // an idle session says nothing about its neighbour
			if gauge.Slow() != c.slow {
				t.Errorf("at %d bytes a second, Slow is %v", c.rate, gauge.Slow())
			}
		}
	})
}
