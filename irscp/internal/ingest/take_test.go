package ingest

import (
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/core/coretest"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/session"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// loadingBed has east send its first table, and follows what nyc is sent.
type loadingBed struct {
	*bed
	outbox *export.Outbox
	nyc    *export.Member
}

// bulk returns east's announcement of a part of its table.
func (b *loadingBed) bulk(part int) *wire.Batch {
	var prefixes []string
	for i := range bulkPrefixes {
		prefixes = append(prefixes, fmt.Sprintf("%d.%d.%d.0/24", 20+part, i>>8, i&0xff))
	}
	return b.Announcement("east", prefixes...)
}

// write writes all that is ready for nyc, and returns how many routes that then holds.
func (b *loadingBed) write() (routes int) {
	b.Inspect(func(*core.State) {
		for more := true; more; {
			_, more = b.outbox.Take()
		}
		routes = b.nyc.Advertised()
	})
	return routes
}

func TestOnlyTheNewRoutesOfAFirstTableWaitForOtherTables(t *testing.T) {
	const before = 2 // the routes of newBed
	for name, c := range map[string]struct {
		event func(*loadingBed)
		want  int
	}{
		"more of the table": {func(b *loadingBed) { b.Must(b.east.Take(b.bulk(1))) }, before},
		"a lone route": {func(b *loadingBed) {
			b.Must(b.east.Take(b.Announcement("east", "203.0.115.0/24")))
		}, before + 1},
		"a withdrawal amid the table": {func(b *loadingBed) {
			batch, withdrawal := b.bulk(1), b.Announcement("east", dest).Changes[0]
			batch.Changes = append(batch.Changes, wire.Change{Prefixes: withdrawal.Prefixes})
			b.Must(b.east.Take(batch))
		}, before - 1},
		"routes that replace others": {func(b *loadingBed) { b.Must(b.east.Take(b.bulk(0))) }, before + bulkPrefixes},
		"a lost session":             {func(b *loadingBed) { b.east.Close(session.Restart{}) }, 0},
		"the last batch": {func(b *loadingBed) {
			b.loads.Add(-1)
			b.Must(b.east.Take(b.bulk(1)))
		}, before + 2*bulkPrefixes},
		"time": {func(b *loadingBed) {
			coretest.Pass(export.MaxHold)
			b.Must(b.east.Take(b.bulk(1)))
		}, before + bulkPrefixes},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := &loadingBed{bed: newBed(t, coretest.TwoCoasts), outbox: export.NewOutbox()}
				b.StartSending()
				key, negotiated := b.Router("nyc").Key, session.Negotiated{Dialect: coretest.Dialect}
				b.Update(func(state *core.State) { b.nyc = state.Advertise(key, negotiated, b.outbox) })
				b.write()
				b.loads.Add(1) // another table's batch is on its way
				b.Must(b.east.Take(b.bulk(0)))
				if got := b.write(); got != before {
					t.Fatalf("while the tables load, nyc holds %d routes", got)
				}
				c.event(b)
				if got := b.write(); got != c.want {
					t.Errorf("nyc holds %d routes, want %d", got, c.want)
				}
			})
		})
	}
}
