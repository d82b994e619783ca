// Package usertext reads text as people save it, says where in it something is
// wrong, and makes it safe to show again. Its functions keep no state, so anyone may call them at any time.
//
// Package tree reads JSON, YAML and TOML on top of it, and package sheet reads CSV.
package usertext

import (
	"bytes"
	"io"
	"unicode"
	"unicode/utf8"

	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// endOfFile is the mark that DOS tools leave.
const endOfFile = "\x1a"

// decoder drops a byte-order mark, and turns UTF-16 that has one into UTF-8. Other bytes pass unchanged.
func decoder() transform.Transformer { return encoding.BOMOverride(transform.Nop) }

// Decode undoes only what an editor adds unasked: a byte-order mark, and the UTF-16 that one announces.
func Decode(data []byte) []byte {
	decoded, _, _ := transform.Bytes(decoder(), data) // It accepts any bytes.
	return decoded
}

func decodeStream(source io.Reader) io.Reader { return transform.NewReader(source, decoder()) }

// Clean returns the text as plain UTF-8 with LF line ends and the same line numbers. It turns unusual
// spaces into plain ones and drops invisible ones, so it is not for secrets. A byte that is not UTF-8
// becomes U+FFFD, which does no harm in a comment. A control character other than a tab or a line end is an *Error.
func Clean(data []byte) ([]byte, error) {
	if isPlain(data) {
		return bytes.Clone(data), nil
	}
	return normalize(Decode(data))
}

// isPlain is true of nearly every large text, and is several times as fast as normalize.
func isPlain(data []byte) bool {
	for _, c := range data {
		if (c < ' ' || c > '~') && c != '\n' && c != '\t' {
			return false
		}
	}
	return true
}

func normalize(text []byte) ([]byte, error) {
	text = bytes.TrimSuffix(text, []byte(endOfFile))
	clean := make([]byte, 0, len(text))
	afterCR := false
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		switch {
		case r >= ' ' && r <= '~', r == '\t':
			clean = append(clean, byte(r))
		case isDropped(r, afterCR):
		case r == '\n', r == '\r':
			clean = append(clean, '\n')
		case unicode.IsSpace(r): // with U+0085 and U+2028, which YAML would count as lines
			clean = append(clean, ' ')
		case unicode.IsControl(r), r == 0xfffe, r == 0xffff:
			return nil, Errorf(PositionAt(clean, len(clean)), "control character %U: save the file as plain text", r)
		default:
			clean = utf8.AppendRune(clean, r)
		}
		afterCR = r == '\r'
	}
	return clean, nil
}

func isDropped(r rune, afterCR bool) bool {
	return r == '\n' && afterCR || r == '\ufeff' || r == '\u200b' || r == '\u2060'
}

// Origins returns, for each offset in the Clean form of a text and for its end, the offset in the text itself.
// The text is not UTF-16.
func Origins(text []byte) []int {
	text = bytes.TrimSuffix(text, []byte(endOfFile))
	origins, afterCR := make([]int, 0, len(text)+1), false
	for at, r := range string(text) {
		size := utf8.RuneLen(r)
		switch {
		case isDropped(r, afterCR):
			size = 0
		case unicode.IsSpace(r):
			size = 1
		}
		for range size {
			origins = append(origins, at)
		}
		afterCR = r == '\r'
	}
	return append(origins, len(text))
}
