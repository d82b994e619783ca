package api

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

func schemaOf[T any](h *handler) *huma.Schema {
	return h.api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[T](), true, "")
}

func (h *handler) problemResponse(status int) *huma.Response {
	return &huma.Response{
		Description: http.StatusText(status),
		Content:     map[string]*huma.MediaType{views.ProblemContentType: {Schema: schemaOf[views.Problem](h)}},
	}
}

// servePlain adds and documents a GET that huma does not answer.
func (h *handler) servePlain(path, id, summary, mediaType, schemaType string, serve http.Handler) {
	h.router.Method(http.MethodGet, path, serve)
	h.api.OpenAPI().AddOperation(&huma.Operation{
		OperationID: id, Method: http.MethodGet, Path: path, Summary: summary,
		Responses: map[string]*huma.Response{"200": {
			Description: http.StatusText(http.StatusOK),
			Content:     map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: schemaType}}},
		}},
	})
}

// serveOpenAPI comes last, and stands in for huma's handler, which fills its cache without a lock.
func (h *handler) serveOpenAPI() {
	spec := h.api.OpenAPI()
	h.describeRankings()
	for _, unused := range []string{"ErrorModel", "ErrorDetail"} {
		delete(spec.Components.Schemas.Map(), unused)
	}
	// Answers may gain fields, which must not break a generated client. A ranking's keys are fixed.
	for name, schema := range spec.Components.Schemas.Map() {
		if !strings.Contains(name, "Document") {
			schema.AdditionalProperties = nil
		}
	}
	h.servePlain("/openapi.json", "openapi", "This description", jsonType, huma.TypeObject,
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			text, err := json.Marshal(spec)
			if err != nil {
				h.writeProblem(w, r, err)
				return
			}
			w.Header().Set("Content-Type", jsonType)
			_, _ = w.Write(text) // only fails if the caller has gone
		}))
	h.describeAccess()
}

// describeRankings adds what huma can't tell from the handlers' types. It
// follows registration, since huma would itself parse a body that it knows of.
func (h *handler) describeRankings() {
	spec, document, patch := h.api.OpenAPI(), schemaOf[ranking.Document](h), schemaOf[ranking.PatchDocument](h)
	schemas := spec.Components.Schemas.Map()
	for _, key := range []string{"name", "revision", "updated", "expires"} {
		ignored := *schemas["Ranking"].Properties[key]
		ignored.Description = "Ignored, so that a ranking that was read can be put back."
		schemas["Document"].Properties[key] = &ignored
	}
	for _, field := range []struct{ schema, key, description string }{
		{"Document", "priority", "Where rankings overlap, the highest wins. The default is 100."},
		{"Document", "ttl", "How long the ranking lives after each write, such as 90s. The default is for ever."},
		{"PatchDocument", "rules", "Their prefixes get these orders, in place of any that they have."},
		{"PatchDocument", "remove", "These leave the ranking. Each is written as in its rule, with or without +."},
		{"DocumentRule", "prefixes", "10.0.0.0/8 matches exactly; 10.0.0.0/8+ also matches everything inside it."},
		{"DocumentRule", "override", "Take a listed egress even if BGP's attributes prefer another."},
		{"DocumentRule", "override_customers", "With override, pass over a customer's route too. " +
			"The network then stops announcing that prefix to peers and providers."},
		{"DocumentOrder", "pes", "PEs by name or address; * is every PE that the rule doesn't name."},
		{"DocumentOrder", "egresses", "Best first: a CE's name, CE-IP:PE-IP, or blackhole."},
	} {
		schemas[field.schema].Properties[field.key].Description = field.description
	}

	rules := []any{map[string]any{
		"prefixes": []string{"192.0.2.0/24"},
		"orders":   []ranking.DocumentOrder{{PEs: []string{"*"}, Egresses: []string{"transit-a", "transit-b"}}},
	}}
	const block = "rank { prefix { 192.0.2.0/24 } pe { * } egresses { transit-a, transit-b } }"
	calls := spec.Paths[rankingPath]
	calls.Put.RequestBody = inThreeNotations(document, map[string]any{"ttl": "90s", "rules": rules},
		"Any number of rank blocks, and # comments.", block)
	calls.Patch.RequestBody = inThreeNotations(patch,
		map[string]any{"rules": rules, "remove": []string{"198.51.100.0/24"}},
		"Any number of rank and remove blocks, and # comments.", block+"\nremove { 198.51.100.0/24 }")
	describeCreation(calls.Put)
	describeCreation(spec.Paths[rollbackPath].Post)
}

func inThreeNotations(schema *huma.Schema, example map[string]any, textDescription, text string) *huma.RequestBody {
	return &huma.RequestBody{
		Required:    true,
		Description: "Without a Content-Type, or with curl's default, the notation is recognised from the content.",
		Content: map[string]*huma.MediaType{
			jsonType:           {Schema: schema, Example: example},
			"application/yaml": {Schema: schema, Example: example},
			"text/plain":       {Schema: &huma.Schema{Type: huma.TypeString, Description: textDescription}, Example: text},
		},
	}
}

func jsonBody[T any](h *handler) *huma.RequestBody {
	return &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{jsonType: {Schema: schemaOf[T](h)}}}
}

// describePut adds the body of a call that may also create, which huma must not parse itself.
func describePut[Body any](h *handler, path string, required bool, example Body) {
	put := h.api.OpenAPI().Paths[path].Put
	put.RequestBody = jsonBody[Body](h)
	put.RequestBody.Required = required
	put.RequestBody.Content[jsonType].Example = example
	describeCreation(put)
}

// describeCreation adds the answer 201, which has the body of 200.
func describeCreation(op *huma.Operation) {
	created := *op.Responses["200"]
	created.Description = http.StatusText(http.StatusCreated)
	op.Responses["201"] = &created
}
