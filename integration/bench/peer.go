package bench

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/irscp/irscp/integration/internal/speaker"
	"github.com/irscp/irscp/integration/internal/speaker/update"
)

// peer is a bare session. The scripted speaker keeps whole tables, which would
// cost more than the daemon that shares the machine with it.
type peer struct {
	net.Conn
	in *bufio.Reader
}

// usualBuffer is how much a peer reads at once, unless it plays a slow router.
const usualBuffer = 128 << 10

func newPeer(conn net.Conn, buffer int) *peer { return &peer{conn, bufio.NewReaderSize(conn, buffer)} }

func keepalive() []byte { return update.Frame(bgp.BGP_MSG_KEEPALIVE, nil) }

func (p *peer) handshake(config speaker.Config) error {
	open, err := config.OpenMessage()
	if err != nil {
		return err
	}
	if err := p.SetDeadline(time.Now().Add(startPatience)); err != nil {
		return err
	}
	if _, err := p.Write(append(open, keepalive()...)); err != nil {
		return err
	}
	for {
		message, err := p.peek()
		if err != nil {
			return err
		}
		if message[18] == bgp.BGP_MSG_KEEPALIVE {
			return p.SetDeadline(time.Time{})
		}
		_, _ = p.in.Discard(len(message))
	}
}

// peek waits for a whole message, and leaves it in the buffer.
func (p *peer) peek() ([]byte, error) {
	header, err := p.in.Peek(update.HeaderSize)
	if err != nil {
		return nil, err
	}
	size := int(be.Uint16(header[16:]))
	if size < update.HeaderSize {
		return nil, errors.New("a message is shorter than its header")
	}
	message, err := p.in.Peek(size)
	if err == nil && message[18] == bgp.BGP_MSG_NOTIFICATION {
		err = fmt.Errorf("the daemon sent NOTIFICATION %v", message[update.HeaderSize:])
	}
	return message, err
}

// read hands over runs of whole messages until the session ends.
func (p *peer) read(take func(messages []byte) error) error {
	for {
		if _, err := p.peek(); err != nil {
			return err
		}
		buffered, _ := p.in.Peek(p.in.Buffered())
		end := 0
		for rest := buffered; len(rest) >= update.HeaderSize; rest = buffered[end:] {
			size := int(be.Uint16(rest[16:]))
			if size > len(rest) || size < update.HeaderSize || rest[18] == bgp.BGP_MSG_NOTIFICATION {
				break
			}
			end += size
		}
		if err := take(buffered[:end]); err != nil {
			return err
		}
		_, _ = p.in.Discard(end)
	}
}

func ignore([]byte) error { return nil }
