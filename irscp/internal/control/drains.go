package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// PutDrain stores a drain, which goes out as a planned change, whatever it moves.
func (c *Control) PutDrain(ctx context.Context, id egress.ID, request views.DrainRequest) (views.DrainOutcome, error) {
	if err := c.checkStore(ctx); err != nil {
		return views.DrainOutcome{}, err
	}
	l := c.core.Layout()
	directive, _, err := newDrain(l, id, request)
	if err != nil {
		return views.DrainOutcome{}, err
	}
	if err := afresh(func() error { return c.renameMovedDrains(ctx) }); err != nil {
		return views.DrainOutcome{}, err
	}
	record, created, err := c.putChecked(ctx, directive, ranking.Condition{})
	if err != nil {
		return views.DrainOutcome{}, err
	}
	return views.DrainOutcome{Drain: drainOf(l, record).Drain, Created: created}, nil
}

// newDrain refuses one that would have no effect.
func newDrain(
	l *layout.Layout, id egress.ID, request views.DrainRequest,
) (*ranking.Directive, views.StoredDrain, error) {
	target := ranking.DrainTarget{Egress: id, Name: l.Network.EgressName(id)}
	directive := ranking.NewDrain(target, request.Reason, time.Duration(request.TTL))
	if err := directive.Check(); err != nil {
		return nil, views.StoredDrain{}, err
	}
	drain := drainOf(l, directive.Record())
	if drain.Dormant != "" {
		return nil, views.StoredDrain{}, invalidDirective("%s can't be drained: %s", drain.Name, drain.Dormant)
	}
	return directive, drain, nil
}

// renameMovedDrains stores the drains of routers that have new addresses under those addresses, in one change.
// A put then replaces the drain of its own router, and never that of the one which had the address before.
func (c *Control) renameMovedDrains(ctx context.Context) error {
	newest, err := c.readNewest(ctx)
	if err != nil {
		return err
	}
	renamed := map[string]ranking.Record{}
	var moved []ranking.Record
	for _, record := range newest.shown.Directives(ranking.Drain) {
		if ranking.DrainName(record.Directive.Drain.Egress) == record.Name() {
			continue
		}
		moved = append(moved, record)
		if _, taken := renamed[record.Name()]; !taken {
			deletion := ranking.Deletion(record.Name())
			deletion.Updated, deletion.Author = c.core.Now().UTC(), ranking.AuthorOf(ctx)
			renamed[record.Name()] = deletion
		}
		was := record.Directive
		record.Directive, record.Labels = ranking.NewDrain(*was.Drain, was.Reason, was.TTL), nil
		record.Labels = newest.layout.Roster.Labels(record)
		renamed[record.Name()] = record
	}
	if len(renamed) > 0 {
		_, err = c.store.Import(ctx, nil, slices.Collect(maps.Values(renamed)), moved...)
	}
	return err
}

// DeleteDrain ends the drain of an egress, as a planned change. It needs no store.
func (c *Control) DeleteDrain(ctx context.Context, id egress.ID) error {
	return afresh(func() error { return c.deleteDrain(ctx, id) })
}

// deleteDrain deletes only the versions that it has read, since their names may pass to other routers' drains.
func (c *Control) deleteDrain(ctx context.Context, id egress.ID) error {
	newest, err := c.readNewest(ctx)
	if err != nil {
		return err
	}
	err = fmt.Errorf("%w: %q", ranking.ErrNotFound, ranking.DrainName(id))
	for _, record := range newest.shown.Directives(ranking.Drain) {
		if record.Directive.Drain.Egress != id {
			continue
		}
		err = c.deleteDirective(ctx, record.Name(), ranking.IfRevision(record.Revision))
		if errors.Is(err, ranking.ErrNotFound) {
			return errOvertaken
		} else if err != nil {
			return err
		}
	}
	return err
}

// errOvertaken is for a drain that has been deleted or renamed since it was read.
var errOvertaken = fmt.Errorf("%w: the drains have just changed", ranking.ErrPrecondition)

// afresh repeats a write that depends on what it has read, for as long as other writes come in between.
func afresh(write func() error) (err error) {
	const mostTries = 5
	for range mostTries {
		err = write()
		if !errors.Is(err, ranking.ErrPrecondition) {
			break
		}
	}
	return err
}

// Drains returns those that the server last read, in order of name.
func (c *Control) Drains() []views.StoredDrain {
	return drainsIn(c.core.Layout(), c.lastRead().shown)
}

// StoredDrains is Drains after reading the store, and so sees any server's write.
func (c *Control) StoredDrains(ctx context.Context) ([]views.StoredDrain, error) {
	newest, err := c.readNewest(ctx)
	return drainsIn(c.core.Layout(), newest.shown), err
}

func drainsIn(l *layout.Layout, snapshot ranking.Snapshot) (drains []views.StoredDrain) {
	for _, record := range snapshot.Directives(ranking.Drain) {
		drains = append(drains, drainOf(l, record))
	}
	slices.SortFunc(drains, func(a, b views.StoredDrain) int { return cmp.Compare(a.Name, b.Name) })
	return drains
}

// drainOf says how a stored drain bears on the present network.
func drainOf(l *layout.Layout, record ranking.Record) views.StoredDrain {
	target := record.Directive.Drain
	id := target.Egress
	d := views.StoredDrain{Target: *target, Drain: views.Drain{
		Name: target.Name, Kind: views.KindCE, Links: []string{}, Reason: record.Directive.Reason,
		Author: record.Author, Since: record.Updated, Expires: record.Expires, Revision: record.Revision,
	}}
	if id.IsOrigin() {
		d.Kind = views.KindPE
	}
	link, known := l.Links[id]
	if !known {
		d.Dormant = fmt.Sprintf("the network file no longer has the egress %v", id)
		return d
	}
	router := l.Router(layout.Key{Link: link})
	if l.Roster.DrainsAnother(record) {
		d.Dormant = fmt.Sprintf("it has left the network file, and %s has its address", router.Name)
		return d
	}
	d.Name = router.Name
	if !l.SharedStore {
		d.Dormant = "the network has several servers but no store.etcd, so they could not all follow a drain"
		return d
	}
	if pe := l.ShadowPE(); pe != nil {
		d.Dormant = fmt.Sprintf("%s is in shadow mode: it would not follow a drain, "+
			"and could keep using the link or send the traffic back", pe.Name)
		return d
	}
	if router.Mode() == configs.Overlay {
		d.Warnings = append(d.Warnings, fmt.Sprintf("%s is in overlay mode and holds its CEs' sessions, "+
			"so only outbound traffic leaves: send GRACEFUL_SHUTDOWN from the router", router.PE.Name))
	}
	d.LinkIDs = l.DrainedBy(id)
	for _, drained := range d.LinkIDs {
		d.Links = append(d.Links, l.Network.EgressName(drained))
	}
	return d
}
