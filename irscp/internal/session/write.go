package session

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/irscp/internal/wire"
)

const (
	// chunkSize is about the most that is written before a KEEPALIVE gets its turn.
	chunkSize = 32 << 10
	// maxUnsent is about the most that then waits in the kernel, ahead of it or of an urgent route.
	maxUnsent = 32 << 10
)

// updateWriter is the writer that Exchange.Send is given.
type updateWriter struct {
	session    *Session
	connection *connection
}

// Write ends the session if it fails.
func (w updateWriter) Write(updates []byte) (written int, err error) {
	for written < len(updates) {
		chunk, count, err := firstChunk(updates[written:], w.connection.offer.MaxSend, w.session.config.Mesh)
		if err == nil {
			err = w.connection.write(chunk)
		}
		if err != nil {
			w.session.endAfterWrite(w.connection, err)
			return written, context.Cause(w.connection.ctx)
		}
		w.session.updatesOut.Add(count)
		written += len(chunk)
	}
	return written, nil
}

// firstChunk returns the first messages, and the number of UPDATEs among them.
func firstChunk(messages []byte, maxSize int, mesh bool) (chunk []byte, updates uint64, err error) {
	end := 0
	for end < min(len(messages), chunkSize) {
		rest := messages[end:]
		if len(rest) < wire.HeaderSize || sizeOf(rest) < wire.HeaderSize || sizeOf(rest) > min(len(rest), maxSize) {
			return nil, 0, cease(0, "internal error: a message to be sent is cut short or too long")
		}
		switch kind := rest[typeOffset]; {
		case kind == bgp.BGP_MSG_UPDATE:
			updates++
		case kind == bgp.BGP_MSG_ROUTE_REFRESH:
		case kind != MeshMessage || !mesh || sizeOf(rest) < messageTypes[kind].min:
			return nil, 0, cease(0, "internal error: a message to be sent is empty or of the wrong type")
		}
		end += sizeOf(rest)
	}
	return messages[:end], updates, nil
}

// RouteRefresh returns the message that asks a neighbour for its routes of a family (RFC 2918).
func RouteRefresh(family wire.Family) []byte {
	return encode(bgp.BGP_MSG_ROUTE_REFRESH, append(be.AppendUint16(nil, family.AFI()), 0, bgp.SAFI_UNICAST))
}

// keepAlive sends KEEPALIVEs until it fails or the connection ends.
func (c *connection) keepAlive() error {
	keepalive := encode(bgp.BGP_MSG_KEEPALIVE, nil)
	for {
		select {
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		case <-time.After(max(jitter(c.offer.HoldTime/3), minKeepalive)):
		}
		if err := c.write(keepalive); err != nil {
			return err
		}
	}
}

// write writes whole messages. Once it has failed, it always does.
func (c *connection) write(messages []byte) error {
	if err := c.writing.take(c.ctx); err != nil {
		return err
	}
	defer c.writing.release()
	if c.writeError == nil {
		var written int
		written, c.writeError = c.writeWhileProgressing(messages)
		if c.writeError != nil {
			c.unfinished = restOfMessage(messages, written)
		}
	}
	return c.writeError
}

// endAfterWrite ends a connection that a write has failed on. A broken socket
// is left to the reader, however busy: a NOTIFICATION may wait in it, and only
// a loss without one is graceful.
func (s *Session) endAfterWrite(c *connection, err error) {
	if !errors.Is(err, errLost) {
		s.end(c, err)
		return
	}
	if half, ok := c.conn.(interface{ CloseRead() error }); ok {
		_ = half.CloseRead() // the reader gets what has arrived and then an end, even if only writing is broken
	}
	<-c.ctx.Done()
}

// restOfMessage returns a copy of what it takes to reach the next boundary between messages.
func restOfMessage(messages []byte, written int) []byte {
	end := 0
	for end < written {
		end += sizeOf(messages[end:])
	}
	return bytes.Clone(messages[written:end])
}

// writeWhileProgressing keeps the send hold timer, which like the hold timer is
// off when the hold time is zero (RFC 9687).
func (c *connection) writeWhileProgressing(b []byte) (written int, err error) {
	sendHoldTime := max(minSendHoldTime, 2*c.offer.HoldTime)
	for progress := time.Now(); ; {
		_ = c.conn.SetWriteDeadline(time.Now().Add(progressCheck)) // if this fails, so does the write
		if c.ctx.Err() != nil {
			return written, context.Cause(c.ctx)
		}
		n, err := c.conn.Write(b[written:])
		written += n
		switch {
		case err == nil:
			return written, nil
		case !errors.Is(err, os.ErrDeadlineExceeded):
			return written, lost(err)
		case n > 0:
			progress = time.Now()
		case c.offer.HoldTime > 0 && time.Since(progress) >= sendHoldTime:
			return written, &wire.Notification{
				Code:  codeSendHoldTimerExpired,
				Cause: fmt.Sprintf("send hold timer expired: neighbour has read nothing for %s", sendHoldTime),
			}
		}
	}
}
