package api

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/ranking"
)

// stallable is the connection of a call, whose client sends a text and then stalls, and takes no answer.
type stallable struct {
	http.ResponseWriter
	text    io.Reader
	stalls  bool
	expired context.Context
	expire  func()
}

func (s *stallable) Read(data []byte) (int, error) {
	size, err := s.text.Read(data)
	if err == nil || !s.stalls {
		return size, err
	}
	return s.Write(nil)
}

func (s *stallable) Write([]byte) (int, error) {
	<-s.expired.Done()
	return 0, s.expired.Err()
}

func (s *stallable) SetReadDeadline(time.Time) error {
	s.expire()
	return nil
}

// upload returns the share of a call with a body of that size, and a function that reads the body.
func upload(t *testing.T, l *lane, size int, stalls bool) (*share, func() error) {
	conn := &stallable{text: strings.NewReader(strings.Repeat(" ", size)), stalls: stalls}
	conn.expired, conn.expire = context.WithCancel(t.Context())
	s := l.share(limit.NewClient(conn))
	ctx := context.WithValue(t.Context(), callKey{}, &call{share: s})
	request := httptest.NewRequestWithContext(ctx, http.MethodPut, "/", pacedBody{io.NopCloser(conn), s.client})
	return s, func() error {
		text, _, err := readBody(request, ranking.MaxDocumentSize)
		if err != nil {
			s.release()
		} else if len(text) != size {
			t.Errorf("%d bytes of %d are read", len(text), size)
		}
		return err
	}
}

func TestLargeUploadsTakeTurnsWithinTheirClass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lanes := newLanes(laneBytes)
		read := func(class limit.Class, size int) (*share, error) {
			s, read := upload(t, &lanes[class], size, false)
			return s, read()
		}
		var first *share
		for range cap(lanes[classQuestion].turns) {
			var err error
			if first, err = read(classQuestion, smallBody+1); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := read(classQuestion, smallBody+1); !errors.Is(problemOf(err), client.ReasonUnavailable) {
			t.Errorf("a large upload out of turn: %v", err)
		}
		if _, err := read(classQuestion, smallBody); err != nil {
			t.Errorf("a small upload: %v", err)
		}
		if _, err := read(classRankingWrite, smallBody+1); err != nil {
			t.Errorf("a large upload of another class: %v", err)
		}
		first.release()
		if _, err := read(classQuestion, smallBody+1); err != nil {
			t.Errorf("a large upload in turn: %v", err)
		}
	})
}

func TestStalledBodiesDelayNoOtherAndTheirMemoryIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const fit, stalled, size = 4, 20, 4 * smallBody
		lanes, refusals := newLanes(fit*size), make(chan error, stalled)
		for range stalled {
			_, read := upload(t, &lanes[classQuestion], size+100, true)
			go func() { refusals <- read() }()
			time.Sleep(2 * limit.SlowAfter)
		}
		if cut := len(refusals); cut < stalled-fit || !errors.Is(<-refusals, client.ReasonUnavailable) {
			t.Errorf("only %d are cut off", cut)
		}
		began := time.Now()
		_, read := upload(t, &lanes[classQuestion], 2*size, false)
		if err := read(); err != nil || time.Since(began) > 0 {
			t.Errorf("another upload takes %v: %v", time.Since(began), err)
		}
	})
}

func TestABodyThatBreaksOffIsTheServersFaultIfThatKeptItWaiting(t *testing.T) {
	for wait, want := range map[time.Duration]client.Reason{
		0: client.ReasonSyntax, limit.SlowAfter: client.ReasonUnavailable,
	} {
		synctest.Test(t, func(t *testing.T) {
			const size = 4 * smallBody
			lanes := newLanes(size)
			first, read := upload(t, &lanes[classRankingWrite], size, false)
			if err := read(); err != nil {
				t.Fatal(err)
			}
			time.AfterFunc(wait, first.release)
			second := lanes[classRankingWrite].share(limit.NewClient(httptest.NewRecorder()))
			ctx := context.WithValue(t.Context(), callKey{}, &call{share: second})
			body := io.MultiReader(bytes.NewReader(make([]byte, size)), iotest.ErrReader(io.ErrUnexpectedEOF))
			_, _, err := readBody(httptest.NewRequestWithContext(ctx, http.MethodPut, "/", body), 2*size)
			if !errors.Is(err, want) {
				t.Errorf("after a wait of %v: got %v, want %s", wait, err, want)
			}
		})
	}
}

func TestStalledReadersHoldNoTurnAndTheirMemoryIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const fit, stalled, size = 4, 20, 4 * smallBody
		lanes, failures := newLanes(fit*size), make(chan error, stalled)
		for range stalled {
			conn := new(stallable)
			conn.expired, conn.expire = context.WithCancel(t.Context())
			s, began := lanes[classQuestion].share(limit.NewClient(conn)), time.Now()
			if err := s.awaitTurn(t.Context()); err != nil || time.Since(began) > 0 {
				t.Fatalf("a turn takes %v: %v", time.Since(began), err)
			}
			go func() {
				_, err := pacedAnswer{conn, s, t.Context()}.Write(make([]byte, size))
				failures <- err
			}()
			time.Sleep(2 * limit.SlowAfter)
		}
		if cut := len(failures); cut != stalled-fit || !errors.Is(<-failures, limit.ErrCutOff) {
			t.Errorf("%d are cut off", cut)
		}
	})
}
