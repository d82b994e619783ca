package usertext

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// Position is a place in a text. Both numbers count from 1, the column in
// characters; 0 means unknown.
type Position struct{ Line, Column int }

// Error is a fault at a place in a text.
type Error struct {
	Position
	Cause string
}

// Errorf returns an *Error. If the cause quotes text that Clean could not read, it says why.
func Errorf(at Position, format string, args ...any) error {
	cause := fmt.Sprintf(format, args...)
	if strings.ContainsRune(cause, utf8.RuneError) && !strings.HasSuffix(cause, notUTF8) {
		cause += notUTF8
	}
	return &Error{at, cause}
}

const notUTF8 = " (\ufffd stands for a byte that is not UTF-8: save the file as UTF-8)"

// Error returns "line 3, column 7: cause", less the parts that are unknown.
func (e *Error) Error() string {
	switch {
	case e.Line == 0:
		return Printable(e.Cause)
	case e.Column == 0:
		return fmt.Sprintf("line %d: %s", e.Line, Printable(e.Cause))
	}
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, Printable(e.Cause))
}

// PositionAt returns the position of a byte offset in clean text.
func PositionAt(clean []byte, offset int) Position {
	before := clean[:max(0, min(offset, len(clean)))]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return Position{Line: bytes.Count(before, []byte{'\n'}) + 1, Column: utf8.RuneCount(before[lineStart:]) + 1}
}

// Cursor is a parser's place in clean text. It counts lines only as far as it is
// asked to, so the positions of all the words of a text cost one pass over it.
type Cursor struct {
	Text string
	// Offset is for the parser to move forward.
	Offset int

	counted int // the offset that last stands for
	last    Position
}

// NewCursor begins at the start of the text.
func NewCursor(clean []byte) Cursor {
	return Cursor{Text: string(clean), last: Position{Line: 1, Column: 1}}
}

// Position returns the position of the furthest Offset that it has been asked about.
func (c *Cursor) Position() Position {
	at, counted := c.last, c.counted // the loop is faster with its own variables
	for ; counted < c.Offset; counted++ {
		if b := c.Text[counted]; b == '\n' {
			at = Position{Line: at.Line + 1, Column: 1}
		} else if utf8.RuneStart(b) {
			at.Column++
		}
	}
	c.last, c.counted = at, counted
	return at
}
