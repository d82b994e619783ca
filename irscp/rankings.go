package irscp

import (
	"context"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/backup"
)

// TooManyMovesError refuses a change that would move more prefixes than the network's max_moves.
type TooManyMovesError = views.TooManyMovesError

// CheckModes returns a *ranking.InvalidError if PEs in the network's modes could not follow the ranking safely.
// It needs no server.
func CheckModes(config *configs.Network, r *ranking.Ranking) error {
	return layout.CheckModes(config, r)
}

// CheckStored returns an error unless a record's ranking would be accepted again, whatever it moves.
// It needs no server.
func CheckStored(config *configs.Network, record ranking.Record) error {
	return layout.CheckStored(config, record)
}

// Store returns the server's ranking store, for reading. It shows no directives.
func (s *Server) Store() ranking.Store { return s.control.Rankings() }

// PutRanking stores a ranking, as a write by ranking.AuthorOf(ctx). It returns once that
// is durable and, unless another change or server holds it up, the server decides by it.
// It refuses as CheckModes does and, under max_moves, with a *TooManyMovesError or views.ErrNotConverged.
func (s *Server) PutRanking(
	ctx context.Context, r *ranking.Ranking, condition ranking.Condition,
) (record ranking.Record, created bool, err error) {
	return s.control.PutRanking(ctx, r, condition)
}

// ForceRanking is PutRanking without the limit of max_moves.
func (s *Server) ForceRanking(
	ctx context.Context, r *ranking.Ranking, condition ranking.Condition,
) (record ranking.Record, created bool, err error) {
	return s.control.ForceRanking(ctx, r, condition)
}

// PatchRanking changes some prefixes of a ranking, and starts its time to live afresh. Its cost follows the size
// of the patch. It returns and refuses as PutRanking does, and with ranking.ErrNotFound if there is no such ranking.
func (s *Server) PatchRanking(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition,
) (ranking.Record, error) {
	return s.control.PatchRanking(ctx, p, condition)
}

// ForcePatch is PatchRanking without the limit of max_moves.
func (s *Server) ForcePatch(
	ctx context.Context, p *ranking.Patch, condition ranking.Condition,
) (ranking.Record, error) {
	return s.control.ForcePatch(ctx, p, condition)
}

// PreviewPatch is PreviewRanking for PatchRanking.
func (s *Server) PreviewPatch(ctx context.Context, p *ranking.Patch, list views.Listing) (views.Preview, error) {
	return s.control.PreviewPatch(ctx, p, list)
}

// DeleteRanking removes a ranking. It returns as PutRanking does.
func (s *Server) DeleteRanking(ctx context.Context, name string, condition ranking.Condition) error {
	return s.control.DeleteRanking(ctx, name, condition)
}

// PreviewRanking reports what would move if the ranking were put, and changes nothing. During a
// suspension, that is the difference which it would make on resuming. It refuses as CheckModes does.
func (s *Server) PreviewRanking(ctx context.Context, r *ranking.Ranking, list views.Listing) (views.Preview, error) {
	return s.control.PreviewRanking(ctx, r, list)
}

// PreviewDeletion is PreviewRanking for DeleteRanking.
func (s *Server) PreviewDeletion(ctx context.Context, name string, list views.Listing) (views.Preview, error) {
	return s.control.PreviewDeletion(ctx, name, list)
}

// ExpiringRanking returns the version of a ranking that the server last read, if that has a time to live.
// It needs no store.
func (s *Server) ExpiringRanking(name string) (ranking.Record, bool) { return s.control.Expiring(name) }

// ReprieveRanking keeps all the servers from letting that version expire for so long, or for its time to live if that
// is less. It is for a renewal that could not be carried out, and needs no store.
func (s *Server) ReprieveRanking(version ranking.Record, length time.Duration) {
	s.control.Reprieve(version, length)
}

// Backup returns the store's rankings and directives as a file for backup.Read.
func (s *Server) Backup(ctx context.Context, withHistory bool) ([]byte, error) {
	return backup.Take(ctx, s.store, withHistory)
}

// Restore puts a backup into the store, once all of it has been checked
// against the network and, as one change, against max_moves. It returns as PutRanking does.
func (s *Server) Restore(
	ctx context.Context, saved *backup.Backup, options views.RestoreOptions,
) (views.Restoration, error) {
	return s.control.Restore(ctx, saved, options)
}

// PutGate keeps routes with a new origin AS waiting at all the servers, until the application that
// puts it has judged them. It must be put again within views.GateTTL.
func (s *Server) PutGate(name string, gate views.Gate) error { return s.gate.Put(name, gate) }

// DeleteGate opens a gate that was put at this server.
func (s *Server) DeleteGate(name string) { s.gate.Delete(name) }
