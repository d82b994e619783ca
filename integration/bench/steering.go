package bench

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/ranking"
)

// preferred is the feed that announces only the ranked prefixes, and to which the ranking sends them.
const preferred feed = 2

// steering is a table whose routes all tie, and the changes that an operator makes to a few of its prefixes.
type steering struct {
	*rig
	api   *server
	table *table
	// ranked holds the numbers of those prefixes, which are apart by so many.
	ranked []int
	apart  int
}

func newSteering(w Workload, ranked int) *steering {
	s := &steering{table: &table{Workload: w, answer: answer{best: make([]feed, w.Prefixes)}}, apart: w.Prefixes / ranked}
	for i := 0; i < w.Prefixes; i += s.apart {
		s.ranked = append(s.ranked, i)
	}
	s.table.fill(rand.New(rand.NewPCG(1, 1)), func(i int, f feed) offer {
		if f == preferred && i%s.apart != 0 {
			return noPath
		}
		return shortPath
	}, nil)
	return s
}

// start returns once the PEs hold the table, with no ranking.
func (s *steering) start(r *rig) (err error) {
	s.rig = r
	if err := r.bringUp(IRSCP); err != nil {
		return err
	}
	s.api, err = r.api()
	if err != nil {
		return err
	}
	s.expectExits(hotPotato)
	r.sendTables()
	return s.settle()
}

// exits gives the feed that each PE takes. Each of the first PEs has the feed of its own number.
type exits func(pe int) feed

func everyone(f feed) exits { return func(int) feed { return f } }

// nearestBelow is hot potato among the first feeds.
func nearestBelow(end feed) exits {
	return func(pe int) feed {
		if pe < int(end) {
			return feed(pe)
		}
		return 0
	}
}

var hotPotato, withoutPreferred = nearestBelow(preferred + 1), nearestBelow(preferred)

// expectExits has the PEs expect some exits for the ranked prefixes.
func (s *steering) expectExits(ranked exits) {
	for pe, receiver := range s.receivers {
		best := repeat(withoutPreferred(pe), s.table.Prefixes)
		for _, i := range s.ranked {
			best[i] = ranked(pe)
		}
		receiver.expect(s.table.withMarkers(answer{best: best}, true))
	}
}

// settle waits for the right routes, and for the delay after a rollout's last step.
func (s *steering) settle() error {
	if _, err := s.await(); err != nil {
		return err
	}
	return s.until(5*time.Millisecond, func() string {
		servers, err := s.api.Servers(s.ctx)
		if err != nil {
			s.fail(err)
		} else if servers[0].RollingOut || servers[0].AppliedRevision != servers[0].StoredRevision {
			return "a rollout has not ended"
		}
		return ""
	})
}

// steeringChange is a call, and the exits that it leads to. then prepares for the next one.
type steeringChange struct {
	name       string
	make, then func() error
	exits      exits
}

// changes returns a round that begins and ends with no ranking or directive.
func (s *steering) changes() []steeringChange {
	const name = "few"
	var text bytes.Buffer
	s.writeRule(&text, slices.Repeat(rule{{preferred, 0, 1}}, len(s.pes)), 0, s.table.Prefixes, s.apart)
	discard := client.DiscardRequest{TTL: ranking.Duration(time.Hour), Prefixes: s.rankedPrefixes()}
	leadsTo := func(wanted exits, errs ...error) error {
		if err := errors.Join(errs...); err != nil {
			return err
		}
		s.expectExits(wanted)
		return s.settle()
	}
	nothing, link := func() error { return nil }, s.feeds[preferred].name
	return []steeringChange{{
		name: "ranking", exits: everyone(preferred), then: nothing,
		make: func() error { return s.api.put(name, text.Bytes()) },
	}, {
		name: "suspension", exits: hotPotato,
		make: func() error { return errorOf(s.api.Suspend(s.ctx, "a benchmark")) },
		then: func() error { return leadsTo(everyone(preferred), s.api.Resume(s.ctx)) },
	}, {
		name: "drain", exits: everyone(0), then: nothing,
		make: func() error { return errorOf(s.api.Drain(s.ctx, link, client.DrainRequest{}, false)) },
	}, {
		name: "discard", exits: everyone(stranger),
		make: func() error { return errorOf(s.api.PutDiscard(s.ctx, name, discard, client.DiscardOptions{})) },
		then: func() error {
			return leadsTo(hotPotato, s.api.DeleteDiscard(s.ctx, name),
				s.api.DeleteRanking(s.ctx, name, ranking.Condition{}), s.api.Undrain(s.ctx, link))
		},
	}}
}

func (s *steering) rankedPrefixes() (prefixes []string) {
	for _, i := range s.ranked {
		prefixes = append(prefixes, fmt.Sprintf("%d.%d.%d.0/24", (firstIPv4+i)>>16, byte(i>>8), byte(i)))
	}
	return prefixes
}

func errorOf[T any](_ T, err error) error { return err }
