package record

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/irscp/irscp/ranking"
)

const (
	// patchWeight is what a patch costs besides its prefixes, counted in prefixes of a whole record.
	patchWeight = 100
	// bytesPerPrefix gives a weight to a whole record that is mostly orders.
	bytesPerPrefix = 4
	// maxPatchSize and maxChainSize are in bytes.
	maxPatchSize, maxChainSize = 256 << 10, 8 << 20
)

// Chain describes the patches that lead from a whole record to a version. The zero value is that of the record itself.
//
// A chain ends once it weighs as much as the ranking, and the next version is stored whole. So each patch pays a fixed
// share of that, however large the ranking is, and loading a version takes a few times as long as a whole one at most.
type Chain struct {
	Count  int `json:"count"`
	Size   int `json:"size"`
	Weight int `json:"weight"`
	// Digest covers all the patches, in their order.
	Digest string `json:"digest"`
}

// Share is what each version on the chain counts for it against Limits.Bytes, on top of the whole record.
// A name's past versions together count the chain about once.
func (c Chain) Share() int { return c.Size / DefaultLimits().PerName }

// Link is a patch as it is stored, with the chain that it ends.
type Link struct {
	Data  []byte
	Chain Chain
}

// Extend returns the link that adds a patch to the chain, or nil if its result is to be stored whole.
// The chain begins at a record of wholeSize bytes. Labels, unless they are nil, replace the version's.
func (c Chain) Extend(p *ranking.Patch, labels ranking.Labels, result *ranking.Ranking, wholeSize int) (*Link, error) {
	weight := c.Weight + patchWeight + len(p.Remove)
	for _, rule := range p.Rules {
		weight += len(rule.Prefixes)
	}
	if weight > max(result.PrefixCount(), wholeSize/bytesPerPrefix) {
		return nil, nil
	}
	data, err := encodePatch(p, labels)
	if err != nil || len(data) > maxPatchSize || c.Size+len(data) > maxChainSize {
		return nil, err
	}
	next := Chain{Count: c.Count + 1, Size: c.Size + len(data), Weight: weight, Digest: DigestAfter(c.Digest, data)}
	return &Link{Data: data, Chain: next}, nil
}

// DigestAfter returns the digest of a chain once some stored patches are added.
func DigestAfter(digest string, patches ...[]byte) string {
	for _, data := range patches {
		sum := sha256.Sum256(append([]byte(digest), data...))
		digest = hex.EncodeToString(sum[:])
	}
	return digest
}

// encodePatch refuses a patch that could not be read back, as one that was put together in code may be.
func encodePatch(p *ranking.Patch, labels ranking.Labels) ([]byte, error) {
	doc := p.Document(nil)
	if _, err := ranking.ResolvePatch(p.Name, doc, nil); err != nil {
		return nil, err
	}
	text, err := compress(func(out io.Writer) error { return json.NewEncoder(out).Encode(doc) })
	if err != nil {
		return nil, err
	}
	return Body{patchFormat, text}.Under(Header{Name: p.Name, Labels: labels})
}

// Replay returns what stored patches make of a ranking and its labels.
func Replay(content ranking.Content, patches [][]byte) (ranking.Content, error) {
	rec := content.Record()
	for _, data := range patches {
		header, body, err := split(data)
		if err != nil {
			return nil, err
		}
		if data[0] != patchFormat || rec.Ranking == nil {
			return nil, errors.New("a record is no patch of a ranking")
		}
		if rec.Ranking, err = applyStored(rec.Ranking, body); err != nil {
			return nil, fmt.Errorf("a patch of %.140q: %w", header.Name, err)
		}
		if header.Labels != nil {
			rec.Labels = header.Labels
		}
	}
	return rec.Content(), nil
}

func applyStored(r *ranking.Ranking, body []byte) (*ranking.Ranking, error) {
	var doc ranking.PatchDocument
	if err := readJSON(body, &doc); err != nil {
		return nil, err
	}
	p, err := ranking.ResolvePatch(r.Name, &doc, nil)
	if err != nil {
		return nil, err
	}
	return r.Apply(p)
}

// Patched returns what Store.Patch makes of the current version.
func Patched(
	current ranking.Record, p *ranking.Patch, labels ranking.LabelChange, cond ranking.Condition,
) (ranking.Content, error) {
	if current.Ranking == nil {
		return nil, NotFound(p.Name)
	}
	if !cond.AllowsPatch(current) {
		return nil, Require(cond, p.Name, current.Revision)
	}
	if labels.To == nil {
		labels.To = current.Labels
	} else if !slices.Equal(labels.From, current.Labels) {
		return nil, fmt.Errorf("%w: the routers of %q have changed", ranking.ErrPrecondition, p.Name)
	}
	result, err := current.Ranking.Apply(p)
	if err != nil {
		return nil, err
	}
	return ranking.Record{Ranking: result, Labels: labels.To}.Content(), nil
}
