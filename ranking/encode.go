package ranking

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v4"
)

// Encode writes the document in a notation, for people to read and Parse to read back.
func (d *Document) Encode(format Format) ([]byte, error) { return d.encode(format, d, nil) }

// Encode writes the patch in a notation, for people to read and ParsePatch to read back.
func (d *PatchDocument) Encode(format Format) ([]byte, error) {
	return (&Document{Rules: d.Rules}).encode(format, d, d.Remove)
}

// encode writes the document, and a patch's removals. The YAML library takes the two together, as whole.
func (d *Document) encode(format Format, whole any, removed []Match) ([]byte, error) {
	for _, rule := range append(slices.Clip(d.Rules), DocumentRule{Prefixes: removed}) {
		for _, match := range rule.Prefixes {
			if err := match.check(); err != nil {
				return nil, err
			}
		}
	}
	var out bytes.Buffer
	var err error
	switch format {
	case JSON:
		d.writeJSON(&out, removed)
	case YAML:
		err = writeYAML(&out, whole)
	case Paper:
		err = d.writePaper(&out, removed)
	default:
		err = unknownFormat(format)
	}
	if err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// writeJSON puts each order on one line, where the library would take one for each name.
func (d *Document) writeJSON(out *bytes.Buffer, removed []Match) {
	out.WriteString("{\n")
	if d.Priority != nil {
		fmt.Fprintf(out, "  \"priority\": %d,\n", *d.Priority)
	}
	if d.TTL != 0 {
		fmt.Fprintf(out, "  \"ttl\": \"%s\",\n", d.TTL)
	}
	if len(removed) > 0 {
		fmt.Fprintf(out, "  \"remove\": [%s],\n", wrapPrefixes(removed, `"`, "    "))
	}
	out.WriteString(`  "rules": [`)
	for i, rule := range d.Rules {
		fmt.Fprintf(out, "%s\n    {\n      \"prefixes\": [%s],\n", comma(i), wrapPrefixes(rule.Prefixes, `"`, "        "))
		if rule.Override {
			out.WriteString("      \"override\": true,\n")
		}
		if rule.OverrideCustomers {
			out.WriteString("      \"override_customers\": true,\n")
		}
		out.WriteString(`      "orders": [`)
		for j, order := range rule.Orders {
			fmt.Fprintf(out, "%s\n        {\"pes\": [%s], \"egresses\": [%s]}", comma(j), quoteJSON(order.PEs), quoteJSON(order.Egresses))
		}
		out.WriteString("\n      ]\n    }")
	}
	out.WriteString("\n  ]\n}\n")
}

func comma(index int) string { return ","[:min(index, 1)] }

func quoteJSON(words []string) []byte {
	var list []byte
	for i, word := range words {
		if i > 0 {
			list = append(list, ", "...)
		}
		quoted, _ := json.Marshal(word) // a string always encodes
		list = append(list, quoted...)
	}
	return list
}

func wrapPrefixes(matches []Match, quote, indent string) string {
	const perLine = 4
	var list strings.Builder
	for i, match := range matches {
		if i%perLine != 0 {
			list.WriteString(", ")
		} else if i > 0 {
			list.WriteString(",\n" + indent)
		}
		list.WriteString(quote + match.String() + quote)
	}
	return list.String()
}

func writeYAML(out *bytes.Buffer, document any) error {
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := encoder.Encode(document); err != nil {
		return err
	}
	return encoder.Close()
}

func (d *Document) writePaper(out *bytes.Buffer, removed []Match) error {
	if d.Priority != nil {
		fmt.Fprintf(out, "priority %d\n", *d.Priority)
	}
	if d.TTL != 0 {
		fmt.Fprintf(out, "ttl %s\n", d.TTL)
	}
	if len(removed) > 0 {
		fmt.Fprintf(out, "remove { %s }\n", wrapPrefixes(removed, "", "         "))
	} else if len(d.Rules) == 0 {
		out.WriteString("# no rules\n") // an empty file is refused
	}
	for _, rule := range d.Rules {
		if out.Len() > 0 {
			out.WriteByte('\n')
		}
		fmt.Fprintf(out, "rank {\n  prefix { %s }\n", wrapPrefixes(rule.Prefixes, "", "           "))
		if rule.Override {
			out.WriteString("  override\n")
		}
		if rule.OverrideCustomers {
			out.WriteString("  override_customers\n")
		}
		for _, order := range rule.Orders {
			for _, name := range slices.Concat(order.PEs, order.Egresses) {
				if name == "" || strings.ContainsFunc(name, breaksWord) {
					return fmt.Errorf("the name %.100q cannot be written in the text notation", name)
				}
			}
			fmt.Fprintf(out, "  pe { %s } egresses { %s }\n", strings.Join(order.PEs, ", "), strings.Join(order.Egresses, ", "))
		}
		out.WriteString("}\n")
	}
	return nil
}

func breaksWord(r rune) bool {
	return r == '"' || !unicode.IsPrint(r) || r <= unicode.MaxASCII && endsWord(byte(r))
}
