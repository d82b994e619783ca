package irscp

import (
	"context"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// Suspend takes every ranking out of force on all servers, as a planned change, until Resume.
// The rankings stay stored, and can be written meanwhile. It needs no store, and returns as PutRanking does.
func (s *Server) Suspend(ctx context.Context, reason string) (views.Suspension, error) {
	return s.control.Suspend(ctx, reason)
}

// Resume puts the rankings back in force, whatever that moves. If they are not suspended, it does nothing.
func (s *Server) Resume(ctx context.Context) error { return s.control.Resume(ctx) }

// Suspended reports, without reading the store, whether the rankings that this server last read are suspended.
func (s *Server) Suspended() bool { return s.control.Suspension().Suspended }

// Suspension says whether the rankings are suspended. It reads the store,
// and so sees any server's write, unless this one has been passed a newer revision.
func (s *Server) Suspension(ctx context.Context) (views.Suspension, error) {
	return s.control.StoredSuspension(ctx)
}

// SuspensionHistory returns the suspensions that are still kept, newest first.
func (s *Server) SuspensionHistory(ctx context.Context) ([]views.Suspension, error) {
	return s.control.SuspensionHistory(ctx)
}

// PutDrain stores a drain of a CE's link or, for an egress.Origin, of all that PE's links. It goes out as
// a planned change, whatever it moves. It returns as PutRanking does, and refuses one that would have no
// effect with a *ranking.InvalidError.
func (s *Server) PutDrain(ctx context.Context, id egress.ID, request views.DrainRequest) (views.DrainOutcome, error) {
	return s.control.PutDrain(ctx, id, request)
}

// PreviewDrain reports what PutDrain would move, given the rankings and drains in force, and changes nothing.
func (s *Server) PreviewDrain(
	ctx context.Context, id egress.ID, request views.DrainRequest, list views.Listing,
) (views.DrainOutcome, error) {
	return s.control.PreviewDrain(ctx, id, request, list)
}

// DeleteDrain ends the drain of an egress, as a planned change. If there is none, the error is ranking.ErrNotFound.
func (s *Server) DeleteDrain(ctx context.Context, id egress.ID) error {
	return s.control.DeleteDrain(ctx, id)
}

// Drains returns, without reading the store, the drains that this server last read, in order of name.
func (s *Server) Drains() []views.StoredDrain { return s.control.Drains() }

// StoredDrains is Drains after reading the store, and so sees any server's write.
func (s *Server) StoredDrains(ctx context.Context) ([]views.StoredDrain, error) {
	return s.control.StoredDrains(ctx)
}

// DrainProgress says how far a stored drain has come, at the PEs of all servers.
func (s *Server) DrainProgress(ctx context.Context, drain views.StoredDrain) (views.DrainProgress, error) {
	return s.control.DrainProgress(ctx, drain)
}

// PutDiscard stores a directive from ranking.NewDiscard, which goes out at once. It returns
// as PutRanking does, and refuses with a *ranking.InvalidError or a *TooManyMovesError.
func (s *Server) PutDiscard(
	ctx context.Context, directive *ranking.Directive, options views.WriteOptions,
) (views.DiscardOutcome, error) {
	return s.control.PutDiscard(ctx, directive, options)
}

// DeleteDiscard ends a discard. If there is none, the error is ranking.ErrNotFound.
func (s *Server) DeleteDiscard(ctx context.Context, name string, condition ranking.Condition) error {
	return s.control.DeleteDiscard(ctx, name, condition)
}

// Discards returns, without reading the store, the discards that this server last read, in order of name.
func (s *Server) Discards() []views.StoredDiscard { return s.control.Discards() }

// StoredDiscards is Discards after reading the store, and so sees any server's write.
func (s *Server) StoredDiscards(ctx context.Context) ([]views.StoredDiscard, error) {
	return s.control.StoredDiscards(ctx)
}
