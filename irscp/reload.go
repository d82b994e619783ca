package irscp

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/peers"
	"github.com/irscp/irscp/irscp/views"
)

// Reload follows another network file, and resets only the sessions that need it. Under max_moves it refuses
// as PutRanking does. After an error nothing has changed. The context can end it only until it begins to change things.
func (s *Server) Reload(
	ctx context.Context, config *configs.Network, options views.ReloadOptions,
) (views.Reloaded, error) {
	if options.DryRun {
		return s.previewReload(ctx, func() (*configs.Network, error) { return config, nil }, options)
	}
	unlock := s.core.LockLayout()
	defer unlock()
	before := s.core.Layout()
	next, plan, outcome, err := s.planReload(config)
	if err != nil {
		return views.Reloaded{}, err
	}
	if !options.Force {
		if err := s.control.CheckReload(ctx, next, plan.Interrupted()); err != nil {
			return views.Reloaded{}, err
		}
	}

	s.journal.NoteReload(outcome)
	s.control.BeginReload(next)
	plan.EndSessions()
	s.igp.Reload(next, func(topology egress.Topology) {
		s.core.Sweep(s.core.Enforce(next, topology, s.followers(plan)...))
	})
	s.control.Reloaded()
	plan.BeginSessions()
	s.links.Apply()
	s.core.WakeStartup()
	s.lists.Save(config)
	before.Supersede()
	s.log.Info("the network file is reloaded",
		"added", outcome.Added, "removed", outcome.Removed, "reset", outcome.Reset, "forced", options.Force)
	return outcome, nil
}

// previewReload loads the file only once it has its turn, since a large one is costly to read.
func (s *Server) previewReload(
	ctx context.Context, load func() (*configs.Network, error), options views.ReloadOptions,
) (views.Reloaded, error) {
	return survey(ctx, s, func(ctx context.Context) (outcome views.Reloaded, _ error) {
		config, err := load()
		if err != nil {
			return outcome, err
		}
		err = s.core.WithLayout(ctx, func(ctx context.Context, _ *layout.Layout) error {
			outcome, err = s.tryReload(ctx, config, options)
			return err
		})
		return outcome, err
	})
}

func (s *Server) tryReload(
	ctx context.Context, config *configs.Network, options views.ReloadOptions,
) (views.Reloaded, error) {
	next, plan, outcome, err := s.planReload(config)
	if err != nil {
		return views.Reloaded{}, err
	}
	preview, err := s.control.PreviewReload(ctx, next, plan.Interrupted(), options.List)
	if err != nil {
		return views.Reloaded{}, err
	}
	if options.Force {
		preview.Refusal = ""
	}
	outcome.DryRun, outcome.Preview = true, &preview
	return outcome, nil
}

// planReload checks a network file, and changes nothing. The layout must be held or locked.
func (s *Server) planReload(config *configs.Network) (*layout.Layout, *peers.Plan, views.Reloaded, error) {
	if !s.core.Ready() || s.core.Stopping() {
		return nil, nil, views.Reloaded{}, views.ErrNotRunning
	}
	before := s.core.Layout()
	if err := before.CheckSuccessor(config); err != nil {
		return nil, nil, views.Reloaded{}, err
	}
	if err := config.CheckPrefixFiles(before.Config); err != nil {
		return nil, nil, views.Reloaded{}, err
	}
	next, err := s.core.NewLayout(config)
	if err != nil {
		return nil, nil, views.Reloaded{}, err
	}
	plan, err := s.peers.Plan(next)
	if err != nil {
		return nil, nil, views.Reloaded{}, err
	}
	outcome := plan.Outcome()
	outcome.Warnings = append(config.Warnings(), before.ChangeWarnings(config)...)
	return next, plan, outcome, nil
}

// followers lists the features that keep something for each router, and so must change with the layout.
func (s *Server) followers(plan *peers.Plan) []core.Work {
	return []core.Work{s.ingest.Follow, s.learning.Follow, plan.Follow}
}

// fileReloads takes reloads from the source in turn, so that the newest reading is the one in force.
type fileReloads struct {
	source  Source
	turn    sync.Mutex
	failure atomic.Pointer[error]
}

// load is for a dry run, which must not keep a reload waiting for any longer than that.
func (f *fileReloads) load() (*configs.Network, error) {
	f.turn.Lock()
	defer f.turn.Unlock()
	return f.source.Load()
}

// ReloadFile reads the network file again, and follows it as Reload does.
func (s *Server) ReloadFile(ctx context.Context, options views.ReloadOptions) (outcome views.Reloaded, err error) {
	if s.file.source == nil {
		return outcome, views.ErrNoSource
	}
	if options.DryRun {
		return s.previewReload(ctx, s.file.load, options)
	}
	s.file.turn.Lock()
	defer s.file.turn.Unlock()
	config, err := s.file.source.Load()
	if err == nil {
		outcome, err = s.Reload(ctx, config, options)
	}
	if err != nil {
		s.log.Error("the network file is not reloaded; the one before stays in force", "error", err)
	}
	for _, warning := range outcome.Warnings {
		s.log.Warn("check the network file", "warning", warning)
	}
	s.file.failure.Store(new(err))
	return outcome, err
}

// ReloadFailure returns why the last ReloadFile failed, or nil. A dry run does not count.
func (s *Server) ReloadFailure() error {
	if failure := s.file.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
