package kit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

var (
	// ErrStandby is the error of a write while another instance keeps the ranking renewed.
	ErrStandby = errors.New("another instance has just written the ranking")
	// ErrNoTTL is wrapped by the error for a ranking that has the lease's name and no time to live.
	// No lease wrote that, so an operator must delete it or choose another name.
	ErrNoTTL = errors.New("has no ttl")
)

// Lease owns an application's ranking. The instance that wrote the current
// revision is the active one, and every write is conditional on the revision that was last seen.
// Over a version of its own, a lease sends only what has changed.
type Lease struct {
	servers *Servers
	terms   Terms

	// heldUntil is when the ranking expires if this instance wrote it, and else nil.
	heldUntil atomic.Pointer[time.Time]

	// mu is held during calls to the servers, and guards the rest.
	mu sync.Mutex
	// seen is the ranking as last read or written: zero if there is none.
	seen client.Summary
	// held, own and written are the version, the document and the time of this instance's last write.
	held    client.Summary
	own     *edition
	written time.Time
	// routers is the servers' digest of their routers as last seen, and putFor that which the last put was given.
	routers, putFor string
	// unsure is true from a write that got no answer, and so may yet be carried out, until one is accepted.
	unsure bool
	// entitled takes the ranking whoever wrote it: by the terms, or after a write that got no answer.
	entitled bool
	// planned is when Put last had a good plan, and zero once that is too long ago.
	planned time.Time
	// wanted is what Hold is to put, and accepted the last such ranking that a server took.
	wanted, accepted *edition
}

// NewLease checks the terms. It makes no call yet.
func NewLease(servers *Servers, terms Terms) (*Lease, error) {
	if err := terms.complete(); err != nil {
		return nil, err
	}
	return &Lease{servers: servers, terms: terms, entitled: terms.Takeover != WhenOverdue}, nil
}

// Inspect lists all the rankings, and notes the lease's own for the next write.
func (l *Lease) Inspect(ctx context.Context) (client.RankingList, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.inspect(ctx)
}

func (l *Lease) inspect(ctx context.Context) (client.RankingList, error) {
	list, err := Ask(ctx, l.servers, (*client.Client).RankingList)
	if err != nil {
		return client.RankingList{}, err
	}
	l.servers.setClock(list.Time)
	l.seen, l.routers = client.Summary{}, list.Routers
	if at := slices.IndexFunc(list.Rankings, func(s client.Summary) bool { return s.Name == l.terms.Ranking }); at >= 0 {
		l.seen = list.Rankings[at]
	}
	if !l.seesOwn() {
		l.heldUntil.Store(nil)
	}
	return list, nil
}

// seesOwn reports whether the version that was last seen is the one that this instance wrote.
// A store that has lost data gives out the same revisions again, so the time must agree too.
func (l *Lease) seesOwn() bool {
	return l.seen.Revision != 0 && l.seen.Revision == l.held.Revision && l.seen.Updated.Equal(l.held.Updated)
}

// stored returns the ranking's document if this instance knows it, and else nil. A change of the network file makes
// the servers fit a ranking to their new routers, and it may then say something else than its document would.
func (l *Lease) stored() *edition {
	if l.seesOwn() && l.routers == l.putFor {
		return l.own
	}
	return nil
}

// refresh is inspect before a write. A busy server refuses or delays questions first, and gives a reprieve only for a
// renewal that it was sent. So the active instance waits little for the list, and writes whether or not that comes.
func (l *Lease) refresh(ctx context.Context) error {
	if !l.seesOwn() {
		_, err := l.inspect(ctx)
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, max(l.Pace(), probeTimeout))
	defer cancel()
	_, _ = l.inspect(ctx) // The write's condition guards against what is not seen.
	return nil
}

// Read returns the ranking in force, whichever instance wrote it. If there is none, the error is client.ReasonNotFound.
func (l *Lease) Read(ctx context.Context) (client.Ranking, error) {
	stored, err := Ask(ctx, l.servers, func(c *client.Client, ctx context.Context) (client.Ranking, error) {
		return c.Ranking(ctx, l.terms.Ranking)
	})
	if err == nil && stored.TTL == 0 {
		return client.Ranking{}, l.noTTL()
	}
	return stored, err
}

func (l *Lease) noTTL() error {
	remedy := "choose"
	if l.terms.Setting != "" {
		remedy = "set " + l.terms.Setting + " to"
	}
	return fmt.Errorf("the ranking %s %w, so no %s wrote it: delete it, or %s another name",
		l.terms.Ranking, ErrNoTTL, l.terms.Application, remedy)
}

// Put replaces the ranking that Inspect last saw. It writes once: the document is not tried again after a failure.
// For three times to live after a Put that is accepted or stands by, Keep renews whatever ranking is in force.
func (l *Lease) Put(ctx context.Context, doc *ranking.Document) (client.Summary, error) {
	next, err := newEdition(l.terms.stamp(doc))
	if err != nil {
		return client.Summary{}, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted, l.accepted = nil, nil
	err = l.write(ctx, next)
	if err == nil || errors.Is(err, ErrStandby) {
		l.planned = time.Now()
	}
	if err != nil {
		return client.Summary{}, err
	}
	return l.seen, nil
}

// Hold makes a document the ranking, and needs no Inspect first. It makes no call if this instance holds
// the same document and no renewal is due. The document's rules must not be changed afterwards.
//
// Keep then renews this document, puts it back if it is lost, and tries again if the write has failed or stands by.
// But if the error is one for which [Rejected] is true, the last document that was accepted stands instead.
func (l *Lease) Hold(ctx context.Context, doc *ranking.Document) error {
	next, err := newEdition(l.terms.stamp(doc))
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted, l.planned = next, time.Time{}
	if next.same(l.accepted) {
		l.wanted = l.accepted
	}
	if l.upToDate() {
		return nil
	}
	return l.holdWanted(ctx)
}

func (l *Lease) upToDate() bool { return l.wanted == l.accepted && !l.unsure && l.Active() && !l.due() }

func (l *Lease) holdWanted(ctx context.Context) error {
	if err := l.refresh(ctx); err != nil {
		return err
	}
	if l.upToDate() {
		return nil
	}
	err := l.write(ctx, l.wanted)
	if Rejected(err) {
		l.wanted = l.accepted
	}
	if err != nil {
		return err
	}
	if l.wanted != l.accepted {
		l.servers.log.Info("put the ranking", "ranking", l.terms.Ranking,
			"revision", l.held.Revision, "rules", l.seen.RuleCount, "prefixes", l.seen.PrefixCount)
	}
	l.accepted = l.wanted
	return nil
}

// Rejected reports whether a write failed because of the ranking itself, so that to try it again is of no use.
func Rejected(err error) bool {
	return slices.ContainsFunc([]client.Reason{
		client.ReasonSyntax, client.ReasonTooLarge, client.ReasonInvalid, client.ReasonInconsistent,
		client.ReasonTooManyMoves, client.ReasonForbidden,
	}, func(reason client.Reason) bool { return errors.Is(err, reason) })
}

// write is the one place at which a lease puts or patches its ranking.
func (l *Lease) write(ctx context.Context, next *edition) error {
	replacing := l.terms.Takeover == ReplaceAtStart
	condition, foreign := ranking.Condition{Absent: true}, false
	if l.seen.Revision != 0 {
		condition, foreign = ranking.IfRevision(l.seen.Revision), !l.seesOwn() && !l.entitled
		if l.seen.TTL == 0 && (!replacing || !l.entitled) {
			return l.noTTL()
		}
	}
	if foreign && !l.overdue(l.terms.slack()/2) {
		return ErrStandby
	}
	patch, options := next.patchFrom(l.stored()), client.WriteOptions{If: condition, Force: l.terms.Force}
	staysEntitled, unanswered := replacing && l.written.IsZero(), false
	outcome, err := Ask(ctx, l.servers, func(c *client.Client, ctx context.Context) (client.Outcome, error) {
		outcome, err := next.send(ctx, c, l.terms.Ranking, patch, options)
		unanswered = unanswered || err != nil && !refused(err)
		return outcome, err
	})
	// A write that got no answer may have been carried out, and the next revision that is seen is then our own.
	l.entitled = l.terms.Takeover == Always || err != nil && (staysEntitled || unanswered)
	l.unsure = err != nil && (l.unsure || unanswered)
	if errors.Is(err, client.ReasonPrecondition) && !l.entitled {
		return ErrStandby
	}
	if err != nil {
		return fmt.Errorf("putting the ranking %s: %w", l.terms.Ranking, err)
	}
	if foreign {
		l.servers.log.Info("took over the ranking, which was no longer renewed", "ranking", l.terms.Ranking)
	}
	l.seen, l.held, l.own, l.written = outcome.Summary, outcome.Summary, next, time.Now()
	if outcome.Routers != "" {
		l.routers, l.putFor = outcome.Routers, outcome.Routers
	}
	l.heldUntil.Store(new(l.written.Add(l.terms.TTL)))
	return nil
}

// overdue reports whether the last write, by any instance, is older than the interval by so much.
func (l *Lease) overdue(by time.Duration) bool {
	return l.servers.Now().Sub(l.seen.Updated) > l.terms.Interval+by
}

// Release deletes the ranking, and Keep has nothing to renew until the next Hold or Put. It leaves
// a ranking that another instance wrote, unless Inspect has seen that and the terms take it over at once.
func (l *Lease) Release(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted, l.accepted, l.planned = nil, nil, time.Time{}
	revision := l.held.Revision
	if l.entitled && l.seen.TTL != 0 {
		revision = l.seen.Revision
	}
	if revision == 0 {
		return nil
	}
	err := l.servers.Do(ctx, func(c *client.Client) error {
		return c.DeleteRanking(ctx, l.terms.Ranking, ranking.IfRevision(revision))
	})
	if err != nil && !errors.Is(err, client.ReasonPrecondition) && !errors.Is(err, client.ReasonNotFound) {
		return fmt.Errorf("deleting the ranking %s: %w", l.terms.Ranking, err)
	}
	l.seen, l.held, l.own = client.Summary{}, client.Summary{}, nil
	l.heldUntil.Store(nil)
	return nil
}

// Active reports whether this instance wrote the ranking that is in force. It never waits for a call.
func (l *Lease) Active() bool {
	until := l.heldUntil.Load()
	return until != nil && time.Now().Before(*until)
}
