package record

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/irscp/irscp/ranking"
)

// maxTextSize bounds a document once it is uncompressed. The largest ranking, all in IPv6, stays under it.
const maxTextSize = 1 << 30

// compressors are kept because each takes a megabyte, which is far more than most documents.
var compressors = sync.Pool{New: func() any {
	compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
	return compressor
}}

func compress(write func(io.Writer) error) ([]byte, error) {
	compressor := compressors.Get().(*gzip.Writer)
	defer compressors.Put(compressor)
	var out bytes.Buffer
	compressor.Reset(&out)
	err := errors.Join(write(compressor), compressor.Close())
	return out.Bytes(), err
}

// readJSON decodes what compress has written. It is not ranking.Parse: with addresses in place of names, the text
// may pass that one's limit of size.
func readJSON[T any](body []byte, value *T) error {
	text, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return err
	}
	return json.NewDecoder(io.LimitReader(text, maxTextSize)).Decode(value)
}

func readRanking(name string, body []byte) (*ranking.Ranking, error) {
	var doc ranking.Document
	if err := readJSON(body, &doc); err != nil {
		return nil, err
	}
	return ranking.Resolve(name, &doc, nil)
}

// writeDocument writes the JSON of a ranking's document a few rules at a time,
// since the whole can be dozens of times as large as the ranking.
func writeDocument(out io.Writer, r *ranking.Ranking) error {
	const batch, end = 64, "]}"
	empty, err := json.Marshal(ranking.New("", r.Priority, r.TTL, nil).Document(nil))
	if err != nil {
		return err
	}
	text := bufio.NewWriter(out) // keeps its first error for Flush
	_, _ = text.Write(bytes.TrimSuffix(empty, []byte(end)))
	separator := ""
	for rules := range slices.Chunk(r.Rules(), batch) {
		for i, bare := range withoutPrefixes(rules) {
			_, _ = text.WriteString(separator)
			if err := writeRule(text, rules[i].Prefixes, bare); err != nil {
				return err
			}
			separator = ","
		}
	}
	_, _ = text.WriteString(end + "\n")
	return text.Flush()
}

func withoutPrefixes(rules []ranking.Rule) []ranking.DocumentRule {
	bare := make([]ranking.Rule, len(rules))
	for i, rule := range rules {
		bare[i].Orders = rule.Orders
	}
	return ranking.Spell(bare, nil)
}

// writeRule spells the prefixes itself, in a fifth of the time that the JSON library takes. None needs an escape.
func writeRule(text *bufio.Writer, prefixes []ranking.Match, bare ranking.DocumentRule) error {
	const start = `{"prefixes":[`
	bare.Prefixes = []ranking.Match{}
	rest, err := json.Marshal(bare)
	if err != nil {
		return err
	}
	_, _ = text.WriteString(start)
	var word []byte
	for i, match := range prefixes {
		word = word[:0]
		if i > 0 {
			word = append(word, ',')
		}
		word = match.Prefix.AppendTo(append(word, '"'))
		if match.More {
			word = append(word, '+')
		}
		word = append(word, '"')
		_, _ = text.Write(word)
	}
	_, _ = text.Write(bytes.TrimPrefix(rest, []byte(start)))
	return nil
}
