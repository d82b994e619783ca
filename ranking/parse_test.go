package ranking_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/ranking"
)

var formats = []ranking.Format{ranking.JSON, ranking.YAML, ranking.Paper}

func difference(want, got *ranking.Document) string {
	return cmp.Diff(want, got, cmpopts.IgnoreUnexported(ranking.Document{}), cmpopts.EquateEmpty(), cmpopts.EquateComparable(ranking.Match{}))
}

func examples(t fataler) map[ranking.Format]string {
	texts := map[ranking.Format]string{}
	for i, extension := range []string{"json", "yaml", "txt"} {
		data, err := os.ReadFile("../configs/examples/ranking." + extension)
		if err != nil {
			t.Fatalf("%v", err)
		}
		texts[formats[i]] = string(data)
	}
	return texts
}

func TestExamplesMeanTheSameHoweverSaved(t *testing.T) {
	want := parse(t, examples(t)[ranking.JSON])
	key := resolve(t, "r", examples(t)[ranking.JSON]).Rules()[0].Orders.Key()
	for format, text := range examples(t) {
		if got := ranking.Recognise([]byte(text)); got != format {
			t.Errorf("%s is taken for %s", format, got)
		}
		if diff := difference(want, parse(t, text)); diff != "" {
			t.Errorf("%s: %s", format, diff)
		}
		for name, saved := range map[string]string{
			"BOM and CRLF":  "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"),
			"decimal point": strings.Replace(text, " 100", " 100.0", 1),
			"tabs":          strings.ReplaceAll(text, "    ", "\t"),
			"capitals":      strings.ReplaceAll(strings.ToUpper(text), "TRUE", "true"),
			"spaces":        "\n" + strings.NewReplacer("\n", "  \n", ", ", " ,\u00a0 ").Replace(text),
		} {
			if changes := ranking.Diff(want, parse(t, saved)); len(changes) > 0 || resolve(t, "r", saved).Rules()[0].Orders.Key() != key {
				t.Errorf("%s with %s differs: %v", format, name, changes)
			}
		}
	}
}

func TestSyntaxErrorsNameThePlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                          `line 1, column 1: the document is empty`,
		"{}":                           `line 1, column 1: a ranking needs the key "rules"`,
		"[]":                           `line 1, column 1: expected keys and values for a ranking, but found a list`,
		"{\"rules\": [\n":              `line 1, column 12: the JSON ends early`,
		"{\"rules\": [],\n}":           `line 1, column 13: JSON allows no comma before a closing bracket`,
		"// note\n{}":                  `line 1, column 1: JSON allows no comments`,
		"{'rules': []}":                `line 1, column 2: JSON takes only plain double quotes`,
		"{\"rules\": []}\n{":           `line 2, column 1: invalid character '{' after top-level value`,
		"{\n \"rule\": []}":            `line 2, column 2: unknown key "rule" in a ranking: did you mean "rules"?`,
		"{\"ttl\":null,\n\"TTL\":1}":   `line 2, column 1: "ttl" is given twice; the first is on line 1`,
		`{"ttl": 90}`:                  `line 1, column 9: "90" is not a time to live`,
		`{"ttl": "-1s"}`:               `line 1, column 9: "-1s" is not a time to live`,
		`{"priority": 1.5}`:            `line 1, column 14: "1.5" is not a priority`,
		`{"rules":[{"prefixes":"a"}]}`: `line 1, column 23: expected a list for prefixes, but found a single value: put it in [ ]`,
		`{"rules":[null]}`:             `line 1, column 11: expected keys and values for a rule, but found null`,
		`{"rules":[{"orders":[]}]}`:    `line 1, column 11: a rule needs the key "prefixes"`,
		strings.Repeat("[", 20000):     `exceeded max depth`,

		"rules:\n- prefixes: [10.1.0.0/8+]": `line 2, column 14: 10.1.0.0/8+ has host bits set: did you mean 10.0.0.0/8+?`,
		"rules:\n- override: maybe":         `line 2, column 13: override must be true or false`,
		"rules:\n- override_customers: 2":   `line 2, column 23: override_customers must be true or false`,
		"rules:\n- override:\n":             `expected a single value for override, but found no value`,
		"rules:":                            `expected a list for rules, but found no value`,
		"rules: []\nrules: []":              `line 2, column 1: "rules" is given twice`,
		"rules:\n- orders:\n  - pes: [*]":   `put quotes round a value that begins with *`,

		"rnak {}":                          `line 1, column 1: unknown word "rnak" in a ranking: did you mean "rank"?`,
		"rank {}\n}":                       `line 2, column 1: stray "}"`,
		"rank {\nrank {}":                  `line 1, column 1: the "{" after rank is not closed`,
		"rank { prefix { ::/0\npe { a } }": `line 1, column 8: the "{" after prefix is not closed`,
		"rank { prefix ::/0 }":             `line 1, column 15: expected "{" after prefix, but found "::/0"`,
		"rank { prefix { 10.0.0.1 } }":     `line 1, column 17: "10.0.0.1" has no length: for that one address, write 10.0.0.1/32`,
		"rank { prefix { 10.0.0.0/33 } }":  `needs a length from 0 to 32`,
		"rank { prefix { 10/8 } }":         `"10/8" is not a prefix`,
		"rank { pe { a }":                  `expected egresses { … } for the PEs on line 1, but found the end of the text`,
		"rank { egresses { a } }":          `egresses must follow a pe`,
		"rank { ttl 5s }":                  `put it outside the rank blocks`,
		"ttl 5s\nttl 6s":                   `line 2, column 1: "ttl" is given twice`,
		"rank {\x1b}":                      `line 1, column 7: control character`,

		strings.Repeat("rank{}", ranking.MaxRules+1):                    `more than 250000 rules`,
		"rank{" + strings.Repeat("pe{}egresses{}", ranking.MaxOrders+1): `more than 2000 orders`,
		"rules: [" + strings.Repeat("a,", 4_000_000):                    `too many for YAML`,
		strings.Repeat(" ", ranking.MaxDocumentSize+1):                  `larger than 64 MiB`,
	} {
		_, err := ranking.Parse([]byte(text), "")
		if _, ok := errors.AsType[*usertext.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestReadOnlyKeysAreIgnored(t *testing.T) {
	want := &ranking.Document{TTL: ranking.Duration(90 * time.Second)}
	for _, text := range []string{
		`{"name": {"a": ["]", 1]}, "revision": 7, "updated": "2026-01-02T03:04:05Z", "expires": null, "ttl": "90s", "rules": null}`,
		"name: a\nrevision: 7\nupdated: 2026-01-02T03:04:05Z\nexpires:\nttl: 90 S\nrules: []",
	} {
		if diff := difference(want, parse(t, text)); diff != "" {
			t.Error(diff)
		}
	}
}

func drawMatch(t *rapid.T) ranking.Match {
	address := netip.MustParseAddr(rapid.SampledFrom([]string{"10.0.0.0", "10.1.0.0", "10.1.2.3", "200.0.0.0", "::", "2001:db8::1", "::ffff:10.1.0.0"}).Draw(t, "address"))
	bits := rapid.SampledFrom([]int{0, 8, 16, address.BitLen() - 16, address.BitLen()}).Draw(t, "bits")
	return ranking.Match{Prefix: netip.PrefixFrom(address, bits).Masked(), More: rapid.Bool().Draw(t, "more")}
}

func TestEveryNotationRoundTrips(t *testing.T) {
	names := rapid.SliceOfN(rapid.SampledFrom([]string{"*", "nyc", "null", "12", "no", "pe", "rank", "é", "10.0.0.1:10.0.0.2", "[2001:db8::1]:[::2]", "::1"}), 0, 4)
	order := rapid.Custom(func(t *rapid.T) ranking.DocumentOrder {
		return ranking.DocumentOrder{PEs: names.Draw(t, "PEs"), Egresses: names.Draw(t, "egresses")}
	})
	rapid.Check(t, func(t *rapid.T) {
		doc := &ranking.Document{
			Priority: rapid.Ptr(rapid.IntRange(-1000, 1000), true).Draw(t, "priority"),
			TTL:      ranking.Duration(rapid.Int64Range(0, 200).Draw(t, "ttl") * rapid.SampledFrom([]int64{1, 1e6, 1e9, 60e9}).Draw(t, "unit")),
		}
		for range rapid.IntRange(0, 3).Draw(t, "rules") {
			doc.Rules = append(doc.Rules, ranking.DocumentRule{
				Prefixes: rapid.SliceOfN(rapid.Custom(drawMatch), 0, 6).Draw(t, "prefixes"),
				Orders:   rapid.SliceOfN(order, 0, 3).Draw(t, "orders"),
				Override: rapid.Bool().Draw(t, "override"),

				OverrideCustomers: rapid.Bool().Draw(t, "override_customers"),
			})
		}
		marshalled, _ := json.Marshal(doc)
		texts := []string{string(marshalled)}
		for _, format := range formats {
			texts = append(texts, encode(t, doc, format))
		}
		for _, text := range texts {
			if diff := difference(doc, parse(t, text)); diff != "" {
				t.Fatalf("%s\n%s", text, diff)
			}
		}
	})
}

func TestEncodeRefusesWhatWouldReadBackDifferently(t *testing.T) {
	doc := documentOf([]ranking.DocumentOrder{{PEs: []string{"new york"}}})
	if data, err := doc.Encode(ranking.Paper); err == nil {
		t.Errorf("wrote %s", data)
	}
}

// fuzzFormat requires that a refusal name a line, and that what is accepted be written back and repaired faithfully.
func fuzzFormat(f *testing.F, format ranking.Format) {
	f.Add([]byte(examples(f)[format]))
	f.Add(bytes.ReplaceAll([]byte(examples(f)[format]), []byte("chi"), []byte("sfo")))
	network := exampleNetwork(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := ranking.Parse(data, format)
		if err != nil {
			if fault, ok := errors.AsType[*usertext.Error](err); !ok || fault.Line < 1 {
				t.Fatalf("no place in %v", err)
			}
			return
		}
		repaired, _, err := ranking.Repair(t.Context(), doc, network)
		if err != nil {
			if usertext.Printable(err.Error()) != err.Error() {
				t.Fatalf("unsafe message %q", err)
			}
			return
		}
		if _, err := ranking.Resolve("r", repaired, network); err != nil {
			t.Fatal(err)
		}
		if diff := difference(doc, parse(t, encode(t, doc, ranking.JSON))); diff != "" {
			t.Fatal(diff)
		}
	})
}

func FuzzJSON(f *testing.F)  { fuzzFormat(f, ranking.JSON) }
func FuzzYAML(f *testing.F)  { fuzzFormat(f, ranking.YAML) }
func FuzzPaper(f *testing.F) { fuzzFormat(f, ranking.Paper) }

func TestLostLineEndsNeverLoseARule(t *testing.T) {
	const (
		rank = "rank { prefix { 3.0.0.0/8 } pe { * } egresses { a } }\n"
		rule = "{prefixes: [3.0.0.0/8], orders: [{pes: ['*'], egresses: [a]}]}"
	)
	for text, own := range map[string]ranking.Format{
		"# spill\n" + rank:                         ranking.Paper,
		rank + "# second\n" + rank:                 ranking.Paper,
		rank + "# brief\nTTL 90s\n":                ranking.Paper,
		"# spill\nrules:\n  - " + rule + "\n":      ranking.YAML,
		"rules: [" + rule + "] # brief\nttl: 9s\n": ranking.YAML,
		"priority: 5 # low\nrules: [" + rule + "]": ranking.YAML,
	} {
		for _, format := range []ranking.Format{"", own} {
			if _, err := ranking.Parse([]byte(text), format); err != nil {
				t.Errorf("%q: %v", text, err)
			}
			if _, err := ranking.Parse([]byte(strings.ReplaceAll(text, "\n", "")), format); err == nil || !strings.Contains(err.Error(), "--data-binary") {
				t.Errorf("%q in one line: got %v", text, err)
			}
		}
	}
	for text, rules := range map[string]int{strings.TrimSpace(rank) + " # the only rank": 1, "# " + rank: 0} {
		if got := len(parse(t, text).Rules); got != rules {
			t.Errorf("%q has %d rules, want %d", text, got, rules)
		}
	}
}
