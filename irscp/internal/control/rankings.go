package control

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/irscp/irscp/irscp/internal/precedence"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// PutRanking stores a ranking, unless it would move more prefixes than max_moves.
func (c *Control) PutRanking(
	ctx context.Context, r *ranking.Ranking, condition ranking.Condition,
) (record ranking.Record, created bool, err error) {
	if err := cmp.Or(c.checkWritable(), c.core.Layout().CheckRanking(r)); err != nil {
		return record, false, err
	}
	if err := c.checkMoves(ctx, r, condition); err != nil {
		return record, false, err
	}
	return c.put(ctx, r, condition)
}

// ForceRanking is PutRanking without the limit of max_moves.
func (c *Control) ForceRanking(
	ctx context.Context, r *ranking.Ranking, condition ranking.Condition,
) (record ranking.Record, created bool, err error) {
	if err := c.core.Layout().CheckRanking(r); err != nil {
		return record, false, err
	}
	return c.put(ctx, r, condition, slog.Bool("forced", true))
}

// DeleteRanking removes a ranking, and never a directive.
func (c *Control) DeleteRanking(ctx context.Context, name string, condition ranking.Condition) error {
	if err := hideDirective(name); err != nil {
		return err
	}
	return c.delete(ctx, name, condition)
}

// checkMoves costs nothing without max_moves, and little for a renewal.
func (c *Control) checkMoves(ctx context.Context, r *ranking.Ranking, condition ranking.Condition) error {
	if c.core.Layout().Config.MaxMoves == 0 {
		return nil
	}
	dry, err := c.tryRanking(precedence.With(ctx, precedence.Write), r, views.Listing{})
	if err != nil {
		return err
	}
	if dry.refusal != nil && !condition.Holds(dry.replaced) {
		return fmt.Errorf("%w: %q", ranking.ErrPrecondition, r.Name) // force would not help
	}
	return dry.refusal
}

// Rankings returns the store, for reading. It shows no directives, and the routers at their present addresses.
func (c *Control) Rankings() ranking.Store { return rankingsOnly{c.store, c} }

// rankingsOnly is a store whose directives can't be read.
type rankingsOnly struct {
	ranking.Store
	control *Control
}

// follow gives a version's routers their present addresses, and shows a reprieve.
func (s rankingsOnly) follow(record ranking.Record) ranking.Record {
	if record.Ranking != nil && !record.Deleted {
		record.Ranking = s.control.lastRead().fit(record, s.control.core.Layout(), nil).Followed
		record.Expires = s.control.expiryOf(record)
	}
	return record
}

func hideDirective(name string) error {
	if ranking.IsDirective(name) {
		return fmt.Errorf("%w: %q", ranking.ErrNotFound, name)
	}
	return nil
}

func (s rankingsOnly) Snapshot(ctx context.Context) (ranking.Snapshot, error) {
	snapshot, err := s.Store.Snapshot(ctx)
	snapshot.Records = s.control.seeing(snapshot).shown.Rankings()
	for i, record := range snapshot.Records {
		snapshot.Records[i].Expires = s.control.expiryOf(record)
	}
	return snapshot, err
}

func (s rankingsOnly) Get(ctx context.Context, name string) (ranking.Record, error) {
	record, err := s.control.getRanking(ctx, name)
	return s.follow(record), err
}

// getRanking returns a ranking as it is stored, unless the servers have ended it without the store.
func (c *Control) getRanking(ctx context.Context, name string) (ranking.Record, error) {
	if err := hideDirective(name); err != nil {
		return ranking.Record{}, err
	}
	record, err := c.store.Get(ctx, name)
	if last := c.lastRead(); err == nil && last.unamending == "" && last.amendments.ByName[name].Ends(record) {
		return ranking.Record{}, fmt.Errorf("%w: %q", ranking.ErrNotFound, name)
	}
	return record, err
}

func (s rankingsOnly) History(ctx context.Context, name string) ([]ranking.Record, error) {
	if err := hideDirective(name); err != nil {
		return nil, err
	}
	records, err := s.Store.History(ctx, name)
	for i, record := range records {
		records[i] = s.follow(record)
	}
	return records, err
}

func (s rankingsOnly) Versions(ctx context.Context, name string) ([]ranking.Version, error) {
	if err := hideDirective(name); err != nil {
		return nil, err
	}
	versions, err := s.Store.Versions(ctx, name)
	for i, v := range versions {
		bare := ranking.Record{Ranking: &ranking.Ranking{Name: name}, Updated: v.Updated, Expires: v.Expires}
		versions[i].Expires = s.control.expiryOf(bare)
	}
	return versions, err
}

func (s rankingsOnly) At(ctx context.Context, name string, revision ranking.Revision) (ranking.Record, error) {
	if err := hideDirective(name); err != nil {
		return ranking.Record{}, err
	}
	record, err := s.Store.At(ctx, name, revision)
	return s.follow(record), err
}
