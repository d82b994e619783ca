package ranking

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/internal/usertext/tree"
)

// Format is a notation for documents.
type Format string

// The three notations. Each can say everything that the others can.
const (
	JSON  Format = "json"
	YAML  Format = "yaml"
	Paper Format = "text" // rank { prefix { … } pe { … } egresses { … } }
)

// Parse reads a document, and remembers where each part of it stood so that
// Resolve can name lines too. An empty format is recognised by the content.
// A fault in the data is a *usertext.Error.
func Parse(data []byte, format Format) (*Document, error) {
	b := &builder{doc: &Document{Rules: []DocumentRule{}}}
	if err := b.parse(data, format); err != nil {
		return nil, err
	}
	return b.doc, nil
}

// ParsePatch is Parse for a patch. In the text notation, that is rank blocks and lists of the form remove { … }.
func ParsePatch(data []byte, format Format) (*PatchDocument, error) {
	b := &builder{doc: new(Document), patch: new(PatchDocument)}
	if err := b.parse(data, format); err != nil {
		return nil, err
	}
	b.patch.Rules, b.patch.places = b.doc.Rules, b.doc.places
	return b.patch, nil
}

func (b *builder) parse(data []byte, format Format) error {
	start := usertext.Position{Line: 1, Column: 1}
	if len(data) > MaxDocumentSize {
		return usertext.Errorf(start, "the document is larger than %d MiB", MaxDocumentSize>>20)
	}
	clean, err := usertext.Clean(data)
	if err != nil {
		return err
	}
	if len(bytes.TrimSpace(clean)) == 0 {
		return usertext.Errorf(start, "the document is empty")
	}
	if format == "" {
		format = recognise(clean)
	}
	if format != JSON {
		if err := checkLostLineEnds(clean); err != nil {
			return err
		}
	}
	b.makeRoom(clean)
	switch format {
	case JSON:
		return parseJSON(clean, b)
	case YAML:
		return parseYAML(clean, b)
	case Paper:
		return parsePaper(clean, b)
	}
	return unknownFormat(format)
}

// parseJSON makes no nodes, since a document may have millions of values.
func parseJSON(clean []byte, b *builder) error {
	walker, err := tree.WalkJSON(clean)
	if err != nil {
		return err
	}
	return schema{walker, b}.readDocument()
}

func parseYAML(clean []byte, b *builder) error {
	if tree.MostYAMLValues(clean) > maxYAMLValues {
		return usertext.Errorf(usertext.Position{Line: 1},
			"more than %d lines and values are too many for YAML: use JSON or the text notation", maxYAMLValues)
	}
	root, err := tree.ParseYAML(clean)
	if err != nil {
		return err
	}
	return schema{root.Walk(), b}.readDocument()
}

// ruleText has no word boundary, since a lost line end joins the words on either side.
var ruleText = regexp.MustCompile(
	`(?i)(?:rank|remove)[\s,;]*[{#]|(?:priority|ttl)[\s,;]+[-+\d]|(?:rules|remove|prefixes|priority|ttl)["']?\s*:`)

// checkLostLineEnds refuses a text that was joined into one line, where the first comment swallows all the rest.
func checkLostLineEnds(clean []byte) error {
	comment := bytes.IndexByte(clean, '#')
	if comment < 0 || bytes.IndexByte(clean, '\n') >= 0 || !ruleText.Match(clean[comment:]) {
		return nil
	}
	return usertext.Errorf(usertext.PositionAt(clean, comment),
		"the text has no line end, so this comment hides a rule or a setting: if curl sent it, "+
			"use --data-binary @FILE, as -d strips line ends")
}

// Recognise returns the notation that Parse takes the data for when it is given none.
func Recognise(data []byte) Format {
	if clean, err := usertext.Clean(data); err == nil {
		data = clean
	}
	return recognise(data)
}

var yamlStart = regexp.MustCompile(`^(?:[\w-]+[ \t]*:|[-%"'{])`)

func recognise(clean []byte) Format {
	text := bytes.TrimSpace(clean)
	if len(text) > 0 && strings.IndexByte("{[/", text[0]) >= 0 {
		return JSON
	}
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); yamlStart.Match(line) {
			return YAML
		} else if len(line) > 0 && line[0] != '#' {
			break
		}
	}
	return Paper
}

func unknownFormat(format Format) error {
	return fmt.Errorf("unknown format %.100q: use %s, %s or %s", format, JSON, YAML, Paper)
}

// token is a word of a document and where it stood.
type token struct {
	text string
	at   usertext.Position
}

// builder gives words their meaning and enforces the limits, alike for every
// notation. It adds to the latest rule and order.
type builder struct {
	doc *Document
	// patch is nil unless the text is one. It takes the removals, and doc the rules.
	patch           *PatchDocument
	prefixes, names int
	// matches holds the prefixes of all rules, and matchPlaces where they stood.
	matches     []Match
	matchPlaces []usertext.Position
}

// makeRoom spares a long list of prefixes from being copied as it grows, which would take longer than reading it.
func (b *builder) makeRoom(text []byte) {
	room := min(bytes.Count(text, []byte("/")), len(text)/len("1.0.0.0/8 "), MaxPrefixes)
	b.matches, b.matchPlaces = make([]Match, 0, room), make([]usertext.Position, 0, room)
}

func last[T any](list []T) *T { return &list[len(list)-1] }

func (b *builder) priority(t token) error {
	priority, err := strconv.ParseFloat(strings.TrimSpace(t.text), 64) // some programs write 100.0
	if err != nil || priority != math.Trunc(priority) || priority < math.MinInt32 || priority > math.MaxInt32 {
		return usertext.Errorf(t.at, "%.100q is not a priority: write a whole number that fits 32 bits, such as %d",
			t.text, DefaultPriority)
	}
	b.doc.Priority = new(int(priority))
	return nil
}

func (b *builder) ttl(t token) error {
	if err := b.doc.TTL.UnmarshalText([]byte(t.text)); err != nil {
		return usertext.Errorf(t.at, "%v", err)
	}
	return nil
}

func (b *builder) rule(at usertext.Position) error {
	if len(b.doc.Rules) == MaxRules {
		return usertext.Errorf(at, "more than %d rules: let prefixes that are ranked alike share a rule", MaxRules)
	}
	b.doc.Rules = append(b.doc.Rules, DocumentRule{})
	b.doc.places = append(b.doc.places, rulePlaces{start: at})
	return nil
}

func (b *builder) override(t token) error {
	return setSwitch(&last(b.doc.Rules).Override, "override", t)
}

func (b *builder) overrideCustomers(t token) error {
	return setSwitch(&last(b.doc.Rules).OverrideCustomers, "override_customers", t)
}

func setSwitch(setting *bool, key string, t token) error {
	value, valid := parseSwitch(t.text)
	if !valid {
		return usertext.Errorf(t.at, "%s must be true or false, not %.100q", key, t.text)
	}
	*setting = value
	return nil
}

func parseSwitch(text string) (value, valid bool) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	return false, false
}

func (b *builder) match(t token) (Match, error) {
	b.prefixes++
	if b.prefixes > MaxPrefixes {
		return Match{}, usertext.Errorf(t.at, "more than %d prefixes", MaxPrefixes)
	}
	match, err := ParseMatch(t.text)
	if err != nil {
		return Match{}, usertext.Errorf(t.at, "%v", err)
	}
	return match, nil
}

func (b *builder) removal(t token) error {
	match, err := b.match(t)
	if err != nil {
		return err
	}
	b.patch.Remove, b.patch.removePlaces = append(b.patch.Remove, match), append(b.patch.removePlaces, t.at)
	return nil
}

func (b *builder) prefix(t token) error {
	match, err := b.match(t)
	if err != nil {
		return err
	}
	rule, places := last(b.doc.Rules), last(b.doc.places)
	first := len(b.matches) - len(rule.Prefixes)
	b.matches, b.matchPlaces = append(b.matches, match), append(b.matchPlaces, t.at)
	rule.Prefixes, places.prefixes = slices.Clip(b.matches[first:]), b.matchPlaces[first:]
	return nil
}

func (b *builder) order(at usertext.Position) error {
	rule, places := last(b.doc.Rules), last(b.doc.places)
	if len(rule.Orders) == MaxOrders {
		return usertext.Errorf(at, "more than %d orders in one rule", MaxOrders)
	}
	order, place := DocumentOrder{}, orderPlaces{start: at}
	if len(rule.Orders) > 0 { // by RC-1, this order will be as long as the one before
		length := len(last(rule.Orders).Egresses)
		order.Egresses, place.egresses = make([]string, 0, length), make([]usertext.Position, 0, length)
	}
	rule.Orders, places.orders = append(rule.Orders, order), append(places.orders, place)
	return nil
}

func (b *builder) pe(t token) error {
	return b.addName(&last(last(b.doc.Rules).Orders).PEs, &last(last(b.doc.places).orders).pes, t)
}

func (b *builder) egress(t token) error {
	return b.addName(&last(last(b.doc.Rules).Orders).Egresses, &last(last(b.doc.places).orders).egresses, t)
}

func (b *builder) addName(names *[]string, places *[]usertext.Position, t token) error {
	if b.names++; b.names > maxNames {
		return usertext.Errorf(t.at,
			"the orders list more than %d PEs and egresses: let prefixes that are ranked alike share a rule", maxNames)
	}
	*names, *places = append(*names, strings.TrimSpace(t.text)), append(*places, t.at)
	return nil
}
