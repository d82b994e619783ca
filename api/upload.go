package api

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/irscp/irscp/api/internal/limit"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func readRanking(ctx context.Context) (*ranking.Document, error) {
	text, format, err := readBody(requestOf(ctx), ranking.MaxDocumentSize)
	if err != nil {
		return nil, err
	}
	return ranking.Parse(text, format)
}

func readSmallBody(ctx context.Context) ([]byte, error) {
	text, _, err := readBody(requestOf(ctx), smallBody)
	return text, err
}

// readBody returns a body of at most so many bytes, and the notation that it declares.
// If the body is large, the call then has a turn in which to decode it.
func readBody(r *http.Request, most int64) ([]byte, ranking.Format, error) {
	format, err := formatOf(r.Header)
	if err != nil {
		return nil, "", err
	}
	if r.ContentLength > most {
		return nil, "", tooLarge(most)
	}
	ctx, share := r.Context(), shareOf(r.Context())
	// Memory is taken as the bytes come, so a length that is only declared holds nothing.
	var chunks [][]byte
	var keptWaiting time.Duration
	for size := int64(0); ; {
		chunk, err := io.ReadAll(io.LimitReader(r.Body, smallBody+1))
		size += int64(len(chunk))
		switch {
		case err != nil:
			return nil, "", explainBody(err, keptWaiting)
		case size > most:
			return nil, "", tooLarge(most)
		case size <= smallBody:
			return chunk, format, nil
		case len(chunk) == 0:
			if err := share.awaitTurn(ctx); err != nil {
				return nil, "", err
			}
			return slices.Concat(chunks...), format, nil
		}
		asked := time.Now()
		if !share.body.Take(ctx, cap(chunk), lanePatience) {
			return nil, "", tooManyBodies()
		}
		keptWaiting += time.Since(asked)
		chunks = append(chunks, chunk)
	}
}

func tooManyBodies() error {
	return refuse(views.ReasonUnavailable, "too many other large bodies are under way: try again")
}

// explainBody blames the server for a body that breaks off after it was kept waiting for memory.
func explainBody(err error, keptWaiting time.Duration) error {
	if excess, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return tooLarge(excess.Limit)
	}
	switch {
	case errors.Is(err, limit.ErrCutOff):
		return refuse(views.ReasonUnavailable, "the body came slowly while other calls needed its memory: try again")
	case keptWaiting >= limit.SlowAfter:
		return tooManyBodies()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return refuse(views.ReasonTimeout, "the body did not arrive within %s", ranking.Duration(readTimeout))
	}
	return refuse(views.ReasonSyntax, "the body is cut short: %v", err)
}

func tooLarge(most int64) error {
	if most < 1<<20 {
		return refuse(views.ReasonTooLarge, "the body is larger than %d KiB", most>>10)
	}
	return refuse(views.ReasonTooLarge, "the body is larger than %d MiB", most>>20)
}

// formatOf returns the empty format for the types that tools send unasked, so
// that the content decides. One of them is text/plain, the rank blocks' own.
func formatOf(header http.Header) (ranking.Format, error) {
	if encoding := header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		return "", refuse(views.ReasonUnsupportedMedia,
			"the Content-Encoding %.100q is not supported: send the body uncompressed", encoding)
	}
	declared := header.Get("Content-Type")
	mediaType, _, _ := mime.ParseMediaType(declared)
	switch mediaType {
	case jsonType, "text/json":
		return ranking.JSON, nil
	case "application/yaml", "application/x-yaml", "text/yaml", "text/x-yaml":
		return ranking.YAML, nil
	case "text/plain", "application/x-www-form-urlencoded", "application/octet-stream":
		return "", nil
	}
	if declared == "" {
		return "", nil
	}
	return "", refuse(views.ReasonUnsupportedMedia,
		"the Content-Type %.100q is not supported: use application/json, application/yaml or text/plain", declared)
}
