package ranking

import (
	"slices"
	"strings"

	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/internal/usertext/tree"
)

// What errors call the two kinds of document.
const (
	aRanking = "a ranking"
	aPatch   = "a patch"
)

// schema reads the keys that JSON and YAML documents share.
type schema struct {
	tree.Walker
	*builder
}

func (s schema) readDocument() error {
	if s.patch != nil {
		return s.readPatch()
	}
	_, start := s.Peek()
	// The last four are what the API adds to a ranking that it returns.
	keys := []string{"rules", "priority", "ttl", "name", "revision", "updated", "expires"}
	return s.object(aRanking, start, keys, 1, func(key string) error {
		switch key {
		case "rules":
			return s.list(key, s.readRule)
		case "priority":
			return s.value(key, s.priority)
		case "ttl":
			return s.value(key, s.ttl)
		}
		s.Skip()
		return nil
	})
}

func (s schema) readPatch() error {
	_, start := s.Peek()
	return s.object(aPatch, start, []string{"rules", "remove"}, 0, func(key string) error {
		if key == "rules" {
			return s.list(key, s.readRule)
		}
		return s.list(key, func() error { return s.value("a prefix", s.removal) })
	})
}

func (s schema) readRule() error {
	_, start := s.Peek()
	if err := s.rule(start); err != nil {
		return err
	}
	keys := []string{"prefixes", "orders", "override", "override_customers"}
	return s.object("a rule", start, keys, 2, func(key string) error {
		switch key {
		case "prefixes":
			return s.list(key, func() error { return s.value("a prefix", s.prefix) })
		case "orders":
			return s.list(key, s.readOrder)
		case "override_customers":
			return s.value(key, s.overrideCustomers)
		}
		return s.value(key, s.override)
	})
}

func (s schema) readOrder() error {
	_, start := s.Peek()
	if err := s.order(start); err != nil {
		return err
	}
	return s.object("an order", start, []string{"pes", "egresses"}, 2, func(key string) error {
		if key == "pes" {
			return s.list(key, func() error { return s.value("a PE", s.pe) })
		}
		return s.list(key, func() error { return s.value("an egress", s.egress) })
	})
}

// object calls read for each key whose value is not null. The first few keys are required.
func (s schema) object(what string, start usertext.Position, keys []string, required int,
	read func(key string) error) error {
	if _, err := s.expect(what, tree.Object); err != nil {
		return err
	}
	lines := make([]int, len(keys))
	err := s.Members(func(member tree.Key) error {
		key := token{member.Text, member.At}
		i := slices.Index(keys, strings.ToLower(strings.TrimSpace(key.text)))
		switch {
		case member.Merge:
			return usertext.Errorf(key.at,
				`merge keys (<<) are not read: put the anchor on the list, as in "orders: *name"`)
		case i < 0:
			return unknownWord(key, "key", what, keys)
		case lines[i] > 0:
			return usertext.Errorf(key.at, "%q is given twice; the first is on line %d", keys[i], lines[i])
		}
		lines[i] = key.at.Line
		if found, _ := s.Peek(); found == tree.Null {
			s.Skip()
			return nil
		}
		return read(keys[i])
	})
	if missing := slices.Index(lines[:required], 0); err == nil && missing >= 0 {
		return usertext.Errorf(start, "%s needs the key %q", what, keys[missing])
	}
	return err
}

func unknownWord(t token, kind, where string, known []string) error {
	switch word := strings.ToLower(t.text); {
	case where == aPatch && (word == "priority" || word == "ttl"):
		return usertext.Errorf(t.at, "a patch can't have %q: to change that, put the whole ranking", word)
	case where == aRanking && word == "remove":
		return usertext.Errorf(t.at, "only a patch can have %q, and a whole ranking is expected here", word)
	}
	if nearest := usertext.Nearest(t.text, known); nearest != "" {
		return usertext.Errorf(t.at, "unknown %s %.100q in %s: did you mean %q?", kind, t.text, where, nearest)
	}
	return usertext.Errorf(t.at, "unknown %s %.100q in %s, which takes %s",
		kind, t.text, where, strings.Join(known, ", "))
}

func (s schema) list(what string, each func() error) error {
	if _, err := s.expect(what, tree.List); err != nil {
		return err
	}
	return s.Items(each)
}

func (s schema) value(what string, use func(token) error) error {
	at, err := s.expect(what, tree.Scalar)
	if err != nil {
		return err
	}
	return use(token{s.Scalar(), at})
}

func (s schema) expect(what string, want tree.Shape) (usertext.Position, error) {
	found, at := s.Peek()
	if found == want {
		return at, nil
	}
	advice := ""
	if want == tree.List && found == tree.Scalar {
		advice = ": put it in [ ]"
	}
	return at, usertext.Errorf(at, "expected %s for %s, but found %s%s", want, what, found, advice)
}
