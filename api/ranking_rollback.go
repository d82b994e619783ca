package api

import (
	"context"
	"fmt"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

type rollbackInput struct {
	Name     string           `path:"name"`
	Revision ranking.Revision `query:"revision" minimum:"1" doc:"a revision from the ranking's history; by default the version before the current one"`
	DryRun   bool             `query:"dry_run" doc:"change nothing, and report what would move"`
	Force    bool             `query:"force" doc:"pass over max_moves"`
	List     int              `query:"list" minimum:"1" maximum:"10000" doc:"in a dry run, name from 1 to 10000 of the prefixes, the lowest first"`
	After    string           `query:"after" doc:"with list, the next of the page before"`
}

func (h *handler) rollBack(ctx context.Context, in *rollbackInput) (*outcomeReply, error) {
	options, err := admitWrite(ctx, in.Name, in.DryRun, in.Force, in.List, in.After)
	if err != nil {
		return nil, err
	}
	if size, _ := requestOf(ctx).Body.Read(make([]byte, 1)); size > 0 {
		return nil, refuse(views.ReasonBadParameter, "a rollback takes no body: give the revision as ?revision=")
	}
	past, err := h.findPast(ctx, in.Name, in.Revision)
	if err != nil {
		return nil, err
	}
	// The network file may have changed since this version was accepted.
	network := h.server.Network()
	checked, err := ranking.ResolveContext(ctx, in.Name, past.Ranking.Document(network), network)
	if err != nil {
		return nil, fmt.Errorf("revision %d no longer fits the network: %w", past.Revision, err)
	}
	shareOf(ctx).endTurn()
	out, err := h.write(ctx, checked, options)
	if err != nil {
		return nil, err
	}
	out.Body.Restored = past.Revision
	return out, nil
}

// findPast returns the version at a revision, or for 0 the newest that is not current.
func (h *handler) findPast(ctx context.Context, name string, revision ranking.Revision) (ranking.Record, error) {
	if revision != 0 {
		return h.find(ctx, name, revision)
	}
	versions, err := h.server.Store().Versions(ctx, name)
	if err != nil {
		return ranking.Record{}, withName(err, name)
	}
	// A renewal by another author is a version of its own, but nothing to go back to.
	mayBeRenewal := !versions[0].Deleted
	var current ranking.Record
	for _, version := range versions[1:] {
		if version.Deleted {
			mayBeRenewal = false
			continue
		}
		past, err := h.find(ctx, name, version.Revision)
		if err != nil || !mayBeRenewal || version.Outline != versions[0].Outline {
			return past, err
		}
		if current.Ranking == nil {
			current, err = h.find(ctx, name, versions[0].Revision)
		}
		if err != nil || !past.Ranking.Equal(current.Ranking) {
			return past, err
		}
	}
	return ranking.Record{}, refuse(views.ReasonNotFound,
		"the ranking %q has no earlier version: to undo it, delete it", name)
}
