package etcdstore

import (
	"fmt"
	"sync"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/irscp/irscp/ranking"
	"github.com/irscp/irscp/ranking/internal/record"
)

func TestManyWritersOnSeveralServersAllSucceedAndShareTransactions(t *testing.T) {
	const writers, rounds = 60, 3
	_, config := start(t)
	servers := []*server{newServer(t, config), newServer(t, config), newServer(t, config)}
	var writing sync.WaitGroup
	for i := range writers {
		writing.Go(func() {
			for priority := range rounds {
				if _, err := servers[i%len(servers)].tryPut(fmt.Sprint("r", i), priority); err != nil {
					t.Error(err)
				}
			}
		})
	}
	suspension, _, err := servers[0].Put(t.Context(), ranking.NewSuspension(""), always)
	writing.Wait()
	must(t, err)

	for _, s := range servers {
		snapshot, err := s.Snapshot(t.Context())
		must(t, err)
		if snapshot.Revision != writers*rounds+1 || snapshot.Suspension().Revision != suspension.Revision {
			t.Errorf("the store is at revision %d, with the suspension %+v", snapshot.Revision, snapshot.Suspension())
		}
	}
	head, err := servers[0].client().Get(t.Context(), servers[0].remote.keys.head())
	must(t, err)
	if transactions := head.Kvs[0].Version; transactions > writers*rounds/2 {
		t.Errorf("%d writes took %d transactions", writers*rounds, transactions)
	}
}

func TestTheClaimOfADeadWriterHoldsUpNoDirectiveAndRunsOut(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	_, err := s.client().Put(t.Context(), s.remote.keys.turn(), "dead")
	must(t, err)
	_, _, err = s.Put(t.Context(), ranking.NewSuspension(""), always)
	if must(t, err); s.countKeys("/turn") != 1 {
		t.Error("the suspension waited for the claim's end")
	}
	s.put("te", 1)
	if s.countKeys("/turn") != 0 {
		t.Error("the claim stands")
	}
}

func TestAVersionThatIsTrimmedWhileItIsReadIsNoLoss(t *testing.T) {
	_, config := start(t)
	s := newServer(t, config)
	s.remote.limits = record.Limits{}
	s.put("te", 1)
	outdated := s.state.Load().index
	s.put("te", 2)

	_, err := s.fetchState(t.Context(), outdated, newState(index{}))
	wantError(t, err, errOvertaken)
	must(t, s.remote.inspect(t.Context(), outdated))

	g, attempts := &group{remote: s.remote, read: map[string]*content{}}, 0
	w := &write{rec: ranking.Record{Ranking: &ranking.Ranking{Name: "te"}}, patch: &ranking.Patch{Name: "te"}}
	_, err = s.remote.commit(t.Context(), inTurn, func(now index, next *index) ([]clientv3.Op, error) {
		attempts++
		if attempts == 1 {
			s.put("te", 3)
		}
		operations, _, err := g.plan(t.Context(), []*write{w}, now, next)
		return operations, err
	})
	must(t, err)
	s.holds("te=3")
}
