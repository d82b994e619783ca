package kit

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

// edition is a document as a lease writes it: whole, or as a patch of the edition before.
type edition struct {
	// text is the whole document.
	text     []byte
	priority int
	// rules are the caller's, who may change them once the edition has been written.
	rules []ranking.DocumentRule
	// ranked says how each match is ranked, from the first write on.
	ranked map[ranking.Match]digest
	// faulty marks rules that a server would refuse, and whose fault a patch could hide.
	faulty bool
}

// digest is equal for rules that differ in their prefixes only.
type digest [sha256.Size]byte

func newEdition(doc *ranking.Document) (*edition, error) {
	text, err := json.Marshal(doc)
	return &edition{text: text, priority: *cmp.Or(doc.Priority, new(ranking.DefaultPriority)), rules: doc.Rules}, err
}

func (e *edition) same(other *edition) bool { return other != nil && bytes.Equal(e.text, other.text) }

func (e *edition) index() {
	if e.ranked != nil {
		return
	}
	e.ranked = map[ranking.Match]digest{}
	for _, rule := range e.rules {
		matches := rule.Prefixes
		rule.Prefixes = nil
		text, _ := json.Marshal(rule) // as a part of the document, it has been encoded before
		orders := digest(sha256.Sum256(text))
		e.faulty = e.faulty || len(matches) == 0
		for _, match := range matches {
			earlier, repeated := e.ranked[match]
			e.faulty = e.faulty || repeated && earlier != orders
			e.ranked[match] = orders
		}
	}
}

// patchFrom returns the patch that makes this edition of a stored one, which may be nil.
// It returns nil if no patch can, or if the whole document is no longer.
func (e *edition) patchFrom(stored *edition) []byte {
	e.index()
	if e.same(stored) {
		return []byte("{}")
	}
	if stored == nil || e.priority != stored.priority || e.faulty || stored.faulty {
		return nil
	}
	var patch ranking.PatchDocument
	for _, rule := range e.rules {
		rule.Prefixes = slices.DeleteFunc(slices.Clone(rule.Prefixes), func(match ranking.Match) bool {
			return e.ranked[match] == stored.ranked[match]
		})
		if len(rule.Prefixes) > 0 {
			patch.Rules = append(patch.Rules, rule)
		}
	}
	for match := range stored.ranked {
		if _, stays := e.ranked[match]; !stays {
			patch.Remove = append(patch.Remove, match)
		}
	}
	text, err := json.Marshal(patch)
	if err != nil || len(text) >= len(e.text) {
		return nil
	}
	return text
}

// send writes the edition at one server: as the patch if there is one and the server takes that, and else whole.
func (e *edition) send(
	ctx context.Context, c *client.Client, name string, patch []byte, options client.WriteOptions,
) (client.Outcome, error) {
	options.Format = ranking.JSON
	if patch != nil {
		outcome, err := c.PatchRankingText(ctx, name, patch, options)
		switch {
		case errors.Is(err, client.ReasonNotFound):
			options.If = ranking.Condition{Absent: true}
		case knowsNoPatch(err):
		case Rejected(err) && !errors.Is(err, client.ReasonTooManyMoves):
			// The application knows its rules by their numbers in the document, which only a put's refusal has.
		default:
			return outcome, err
		}
	}
	return c.PutRankingText(ctx, name, e.text, options)
}

// knowsNoPatch reports the refusal of the method, by a proxy or by a server that has yet to be upgraded.
func knowsNoPatch(err error) bool {
	problem, ok := errors.AsType[*client.Problem](err)
	return ok && (problem.Status == http.StatusMethodNotAllowed || problem.Status == http.StatusNotImplemented)
}
