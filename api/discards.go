package api

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	discardPath = "/v1/discards/{name}"
	// maxDiscardBody has room for ranking.MaxDiscardPrefixes of the longest kind.
	maxDiscardBody = 1 << 20
)

func (h *handler) registerDiscards() {
	register(h, huma.Operation{
		OperationID: "list-discards", Method: http.MethodGet, Path: "/v1/discards", Summary: "List the discards",
		Errors: []int{503},
	}, h.listDiscards)
	register(h, huma.Operation{
		OperationID: "get-discard", Method: http.MethodGet, Path: discardPath, Summary: "Read a discard",
		Errors: []int{404, 503},
	}, h.getDiscard)
	register(h, huma.Operation{
		OperationID: "put-discard", Method: http.MethodPut, Path: discardPath,
		Summary: "Drop the traffic to some prefixes, for a time", Errors: []int{403, 408, 409, 413, 415, 422, 503},
	}, h.putDiscard)
	describePut(h, discardPath, true, views.DiscardRequest{
		Prefixes: []string{"203.0.113.7"}, TTL: ranking.Duration(30 * time.Minute),
	})
	register(h, huma.Operation{
		OperationID: "delete-discard", Method: http.MethodDelete, Path: discardPath, Summary: "End a discard",
		Errors: []int{403, 404, 409, 503},
	}, h.deleteDiscard)
	h.collect(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "irscp_discards", Help: "Stored discards.",
	}, func() float64 { return float64(len(h.server.Discards())) }))
	h.collect(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "irscp_discarded_prefixes", Help: "Prefixes in force, summed over the discards.",
	}, func() (prefixes float64) {
		for _, discard := range h.server.Discards() {
			prefixes += float64(len(discard.InForce))
		}
		return prefixes
	}))
}

type discardInput struct {
	Name string `path:"name"`
}

type putDiscardInput struct {
	Name   string `path:"name"`
	DryRun bool   `query:"dry_run" doc:"Only check."`
	Force  bool   `query:"force" doc:"Pass over max_moves. It needs the scope admin."`
}

func (h *handler) listDiscards(ctx context.Context, _ *struct{}) (*reply[views.DiscardList], error) {
	discards, err := h.server.StoredDiscards(ctx)
	list := mapped(discards, func(d views.StoredDiscard) views.Discard { return d.Discard })
	return replyWith(views.DiscardList{Discards: list}), err
}

func (h *handler) getDiscard(ctx context.Context, in *discardInput) (*reply[views.Discard], error) {
	discard, err := h.findDiscard(ctx, in.Name)
	if err != nil {
		return nil, err
	}
	return replyWith(discard.Discard), nil
}

func (h *handler) findDiscard(ctx context.Context, name string) (views.StoredDiscard, error) {
	discards, err := h.server.StoredDiscards(ctx)
	if err != nil {
		return views.StoredDiscard{}, err
	}
	if at := slices.IndexFunc(discards, func(d views.StoredDiscard) bool { return d.Name == name }); at >= 0 {
		return discards[at], nil
	}
	names := mapped(discards, func(d views.StoredDiscard) string { return d.Name })
	return views.StoredDiscard{}, refuse(views.ReasonNotFound, "no discard is named %.140q%s",
		name, suggest(name, names))
}

func (h *handler) putDiscard(
	ctx context.Context, in *putDiscardInput,
) (out *putReply[views.DiscardOutcome], err error) {
	if in.Force {
		if err := mayForce(ctx); err != nil {
			return nil, err
		}
	}
	text, _, err := readBody(requestOf(ctx), maxDiscardBody)
	if err != nil {
		return nil, err
	}
	directive, err := h.parseDiscard(in.Name, text)
	if err != nil {
		return nil, err
	}
	if err := mayDiscard(ctx, in.Name, directive.Discard.Prefixes); err != nil {
		return nil, err
	}
	err = h.overwriteDiscard(ctx, in.Name, func(condition ranking.Condition) error {
		options := views.WriteOptions{If: condition, DryRun: in.DryRun, Force: in.Force}
		outcome, err := h.server.PutDiscard(ctx, directive, options)
		if err == nil {
			out = replyToPut(outcome, outcome.Created && !in.DryRun)
		}
		return err
	})
	return out, explainMoves(err)
}

func (h *handler) parseDiscard(name string, text []byte) (*ranking.Directive, error) {
	request, err := decodeJSON[views.DiscardRequest](text, `{"prefixes": ["203.0.113.7"], "ttl": "30m"}`)
	if err != nil {
		return nil, err
	}
	target := ranking.DiscardTarget{Local: request.Local}
	for _, text := range request.Prefixes {
		prefix, err := parsePrefix("prefixes", text)
		if err != nil {
			return nil, refuse(views.ReasonSyntax, "%v", err)
		}
		target.Prefixes = append(target.Prefixes, prefix)
	}
	// A list that a script has left empty must not become every PE.
	if request.PEs != nil && len(request.PEs) == 0 {
		return nil, refuse(views.ReasonInvalid, "pes is empty: name some, or leave it out for all")
	}
	for _, text := range request.PEs {
		pe, err := h.findPE(text, views.ReasonInvalid)
		if err != nil {
			return nil, err
		}
		target.PEs = append(target.PEs, pe.Address)
	}
	return ranking.NewDiscard(name, target, request.Reason, time.Duration(request.TTL)), nil
}

func (h *handler) deleteDiscard(ctx context.Context, in *discardInput) (*struct{}, error) {
	err := h.overwriteDiscard(ctx, in.Name, func(condition ranking.Condition) error {
		return h.server.DeleteDiscard(ctx, in.Name, condition)
	})
	if errors.Is(err, ranking.ErrNotFound) {
		err = refuse(views.ReasonNotFound, "no discard is named %.140q", in.Name)
	}
	return nil, err
}

// overwriteDiscard calls write if the caller may change the discard's current version,
// and makes it depend on that version.
func (h *handler) overwriteDiscard(ctx context.Context, name string, write func(ranking.Condition) error) error {
	for began := time.Now(); time.Since(began) < overwritePatience; {
		current, err := h.findDiscard(ctx, name)
		if err != nil && !errors.Is(err, views.ReasonNotFound) {
			return err
		}
		if err := mayDiscard(ctx, name, current.Target.Prefixes); err != nil {
			return err
		}
		var seen ranking.Condition
		if len(callerOf(ctx).Prefixes) > 0 {
			seen = unchanged(current.Revision)
		}
		if err := write(seen); !errors.Is(err, ranking.ErrPrecondition) {
			return err
		}
	}
	return refuse(views.ReasonUnavailable, "others keep writing the discard %q: try again", name)
}

// mayDiscard asks for the grant that a ranking of the same name and prefixes would need.
func mayDiscard(ctx context.Context, name string, prefixes []netip.Prefix) error {
	matches := mapped(prefixes, func(prefix netip.Prefix) ranking.Match { return ranking.Match{Prefix: prefix} })
	if err := mayWrite(ctx, name, matches...); err != nil {
		return refuse(views.ReasonForbidden,
			"a discard needs the same grant as a ranking of its name and prefixes, and %v", err)
	}
	return nil
}
