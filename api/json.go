package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/irscp/views"
)

const maxJSONDepth = 32

// depthOf returns how deeply the brackets outside strings nest.
func depthOf(text []byte) (deepest int) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '[' || c == '{':
			depth++
			deepest = max(deepest, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return deepest
}

// decodeJSON reads one value with no unknown key. A refusal shows the example.
func decodeJSON[T any](text []byte, example string) (value T, err error) {
	clean, err := usertext.Clean(text)
	if err != nil {
		return value, err
	}
	if depthOf(clean) > maxJSONDepth {
		return value, refuse(views.ReasonSyntax, "the body nests deeper than %d levels: write %s",
			maxJSONDepth, example)
	}
	decoder := json.NewDecoder(bytes.NewReader(clean))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&value)
	if err == nil && len(bytes.TrimSpace(clean[decoder.InputOffset():])) > 0 {
		err = errors.New("more follows the closing bracket")
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = errors.New(cmp.Or(strings.ToLower(mistyped.Field), "the body") + " can't be a JSON " + mistyped.Value)
	} else if errors.Is(err, io.EOF) {
		err = errors.New("the body is empty")
	}
	if err != nil {
		return value, refuse(views.ReasonSyntax, "%.300s: write %s", strings.TrimPrefix(err.Error(), "json: "), example)
	}
	return value, nil
}

func readJSON[T any](ctx context.Context, example string) (value T, err error) {
	text, _, err := readBody(requestOf(ctx), maxTrafficBody)
	if err != nil {
		return value, err
	}
	return decodeJSON[T](text, example)
}

// readOptionalJSON reads a small body, and takes an empty one for the zero value.
func readOptionalJSON[T any](ctx context.Context, example string) (value T, err error) {
	text, err := readSmallBody(ctx)
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return value, err
	}
	return decodeJSON[T](text, example+", or send no body")
}
