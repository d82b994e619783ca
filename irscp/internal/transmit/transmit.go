// Package transmit is the writer of a session:
// it takes what an outbox has under the core's lock, and writes outside it.
package transmit

import (
	"context"
	"io"
	"runtime"
	"sync"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/export"
	"github.com/irscp/irscp/irscp/internal/wait"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// writeSize is how much a writer gathers before it writes, and so about what it holds while its neighbour is busy.
const writeSize = 32 << 10

// Writers borrow their buffers, so that idle sessions hold none.
var writeBuffers = sync.Pool{New: func() any { return new(make([]byte, 0, writeSize+wire.MaxSize)) }}

// Core is what a writer needs of package core.
type Core interface {
	Inspect(func(*core.State))
}

// Take gives the next messages of an outbox, and says whether more are ready. It runs under the core's lock.
type Take func() (parcels []export.Parcel, more bool)

// Run writes what take gives until ctx ends or a write fails. When take has no more, it waits for wake.
func Run(ctx context.Context, c Core, w io.Writer, take Take, wake <-chan struct{}) error {
	var parcels []export.Parcel
	var more bool
	takeLocked := func(*core.State) { parcels, more = take() }
	for ctx.Err() == nil {
		c.Inspect(takeLocked)
		if err := write(w, parcels); err != nil {
			return err
		}
		parcels = nil // or an idle session would keep its last messages
		if more {
			// The group's other writers must keep pace to share the next batch.
			runtime.Gosched()
		} else {
			wait.All(ctx, wake)
		}
	}
	return nil
}

func write(w io.Writer, parcels []export.Parcel) error {
	buffer := writeBuffers.Get().(*[]byte)
	defer writeBuffers.Put(buffer)
	defer func() {
		for _, parcel := range parcels {
			parcel.Done()
		}
	}()
	*buffer = (*buffer)[:0]
	for i := range parcels {
		for parcel := &parcels[i]; !parcel.Empty(); {
			*buffer = parcel.MoveTo(*buffer, writeSize)
			if len(*buffer) < writeSize {
				continue
			}
			if _, err := w.Write(*buffer); err != nil {
				return err
			}
			*buffer = (*buffer)[:0]
		}
	}
	if len(*buffer) == 0 {
		return nil
	}
	_, err := w.Write(*buffer)
	return err
}
