package ranking

import (
	"fmt"
	"strings"

	"github.com/irscp/irscp/internal/usertext"
)

// paperParser reads the notation of the IRSCP paper:
//
//	document = { "priority" word | "ttl" word | "rank" "{" { statement } "}" }
//	patch = { "remove" list | "rank" "{" { statement } "}" }
//	statement = "prefix" list | ( "override" | "override_customers" ) [ switch ] | "pe" list "egresses" list
//	list = "{" { word } "}"
//
// Commas and semicolons count as spaces, and "#" begins a comment.
type paperParser struct {
	usertext.Cursor
	*builder
	ahead token // empty at the end of the text
}

func parsePaper(clean []byte, b *builder) error {
	p := &paperParser{Cursor: usertext.NewCursor(clean), builder: b}
	p.take()
	lines := map[string]int{}
	for p.ahead.text != "" {
		t := p.take()
		var err error
		switch word := strings.ToLower(t.text); {
		case word == "rank":
			err = p.readRank(t)
		case p.patch != nil && word == "remove":
			err = p.readRemovals(t)
		case p.patch != nil:
			err = unexpected(t, aPatch, "rank", "remove")
		case lines[word] > 0:
			err = usertext.Errorf(t.at, "%q is given twice; the first is on line %d", word, lines[word])
		case word == "priority":
			lines[word], err = t.at.Line, p.priority(p.take())
		case word == "ttl":
			lines[word], err = t.at.Line, p.ttl(p.take())
		default:
			err = unexpected(t, aRanking, "rank", "priority", "ttl")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isSeparator(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == ',' || c == ';' }

func endsWord(c byte) bool { return isSeparator(c) || c == '{' || c == '}' || c == '#' }

func wordLength(text string) int {
	for i := range len(text) {
		// The first test passes the bytes of a prefix, which are most of a large document.
		if c := text[i]; (c < '.' || c > ':') && endsWord(c) {
			return i
		}
	}
	return len(text)
}

// take returns the next token, and scans the one after it.
func (p *paperParser) take() token {
	for comment := false; p.Offset < len(p.Text); p.Offset++ {
		c := p.Text[p.Offset]
		if comment = c == '#' || comment && c != '\n'; !comment && !isSeparator(c) {
			break
		}
	}
	start, at := p.Offset, p.Position()
	p.Offset += wordLength(p.Text[start:])
	if p.Offset == start && start < len(p.Text) {
		p.Offset++ // a brace
	}
	taken := p.ahead
	p.ahead = token{p.Text[start:p.Offset], at}
	return taken
}

func (p *paperParser) readRank(rank token) error {
	if err := p.rule(rank.at); err != nil {
		return err
	}
	return p.block(rank, func(t token) error {
		switch strings.ToLower(t.text) {
		case "prefix", "prefixes":
			return p.list(t, p.prefix)
		case "pe", "pes":
			return p.readOrder(t)
		case "override":
			return p.override(p.takeSwitch(t))
		case "override_customers":
			return p.overrideCustomers(p.takeSwitch(t))
		case "egresses", "egress":
			return usertext.Errorf(t.at, "egresses must follow a pe { … } list")
		case "priority", "ttl":
			return usertext.Errorf(t.at, "%s holds for the whole ranking: put it outside the rank blocks", t.text)
		case "rank", "remove":
			return notClosed(rank)
		}
		return unexpected(t, "a rank block", "prefix", "pe", "egresses", "override", "override_customers")
	})
}

func (p *paperParser) readRemovals(remove token) error {
	return p.block(remove, func(t token) error {
		if strings.EqualFold(t.text, "prefix") || strings.EqualFold(t.text, "prefixes") {
			return usertext.Errorf(t.at, "remove takes the prefixes themselves, as in remove { 192.0.2.0/24 }")
		}
		return p.item(remove, t, p.removal)
	})
}

// takeSwitch returns the value that follows a keyword, which alone means true.
func (p *paperParser) takeSwitch(keyword token) token {
	if _, given := parseSwitch(p.ahead.text); given {
		return p.take()
	}
	return token{"true", keyword.at}
}

func (p *paperParser) readOrder(pe token) error {
	if err := p.order(pe.at); err != nil {
		return err
	}
	if err := p.list(pe, p.pe); err != nil {
		return err
	}
	t := p.take()
	if !strings.EqualFold(t.text, "egresses") && !strings.EqualFold(t.text, "egress") {
		return usertext.Errorf(t.at, "expected egresses { … } for the PEs on line %d, but found %s",
			pe.at.Line, describe(t))
	}
	return p.list(t, p.egress)
}

// block calls each for the tokens between the braces that follow a keyword.
func (p *paperParser) block(keyword token, each func(token) error) error {
	if t := p.take(); t.text != "{" {
		return usertext.Errorf(t.at, `expected "{" after %s, but found %s`, keyword.text, describe(t))
	}
	for t := p.take(); t.text != "}"; t = p.take() {
		if t.text == "" {
			return notClosed(keyword)
		}
		if err := each(t); err != nil {
			return err
		}
	}
	return nil
}

func (p *paperParser) list(keyword token, each func(token) error) error {
	return p.block(keyword, func(t token) error { return p.item(keyword, t, each) })
}

// item passes on a word of the list that follows a keyword.
func (p *paperParser) item(keyword, t token, use func(token) error) error {
	if t.text == "{" || p.ahead.text == "{" {
		return notClosed(keyword)
	}
	if len(t.text) > 2 && t.text[0] == '"' && t.text[len(t.text)-1] == '"' { // as in "*", out of habit
		t.text = t.text[1 : len(t.text)-1]
	}
	return use(t)
}

func notClosed(keyword token) error {
	return usertext.Errorf(keyword.at, `the "{" after %s is not closed`, keyword.text)
}

func unexpected(t token, where string, known ...string) error {
	if t.text == "{" || t.text == "}" {
		return usertext.Errorf(t.at, "stray %q in %s, which takes %s", t.text, where, strings.Join(known, ", "))
	}
	return unknownWord(t, "word", where, known)
}

func describe(t token) string {
	if t.text == "" {
		return "the end of the text"
	}
	return fmt.Sprintf("%.100q", t.text)
}
