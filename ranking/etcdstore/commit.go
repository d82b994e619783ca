package etcdstore

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// Every write depends on the head, so of the servers that write at once, one wins. A server that is further from etcd
// than a busy one would never be that one. So a loser claims the next turn, and those who write rankings wait for it.
// A claim only holds writers back, and no write is right or wrong because of one.

const (
	// contentionLimit bounds how long a write goes on losing to other writers.
	contentionLimit = 10 * time.Second
	// turnLength is how long a claim is respected, since its owner may have died. turnPoll is how often it is read.
	turnLength, turnPoll = time.Second, 3 * time.Millisecond

	// etcd allows 128 operations along each way down through nested transactions: 60 in each of two levels fit.
	nestSize      = 60
	maxOperations = nestSize * nestSize
)

// precedence says whether a write respects the claims of others.
type precedence int

const (
	inTurn precedence = iota
	// ahead is for directives. It waits for no claim, and its own replaces any other.
	ahead
)

func precedenceOf(writes []*write) precedence {
	if slices.ContainsFunc(writes, func(w *write) bool { return w.rec.Directive == nil }) {
		return inTurn
	}
	return ahead
}

// claim is drawn by each commit. The empty one is nobody's.
type claim string

// edit makes the next revision from the latest, and returns the operations that store it.
type edit func(now index, next *index) ([]clientv3.Op, error)

// commit stores an edit in one transaction. If another writer comes first, the edit is called again.
func (r *remote) commit(ctx context.Context, p precedence, change edit) (index, error) {
	own := claim(rand.Text())
	now, holder, err := r.readWithClaim(ctx)
	if err != nil {
		return index{}, err
	}
	for deadline := time.Now().Add(contentionLimit); time.Now().Before(deadline); {
		if p == inTurn && holder != "" && holder != own {
			if now, holder, err = r.awaitTurn(ctx, holder); err != nil {
				return index{}, err
			}
			continue
		}
		next, began := now.successor(), time.Now()
		operations, err := change(now.index, &next)
		if errors.Is(err, errOvertaken) {
			if now, holder, err = r.readWithClaim(ctx); err != nil {
				return index{}, err
			}
			continue
		}
		if err == nil {
			operations, err = r.conclude(&next, operations)
		}
		if err != nil {
			if holder == own {
				_, _ = r.txn(ctx, nil, []clientv3.Op{r.endClaim(own)}) // or else it runs out
			}
			return index{}, err
		}
		deadline = deadline.Add(time.Since(began)) // an upload is no contention
		if holder == own {
			operations = append(operations, r.endClaim(own))
		}
		response, err := r.txn(ctx, []clientv3.Cmp{now.unchanged}, operations,
			append([]clientv3.Op{r.makeClaim(own, p)}, r.readsOfCommit()...)...)
		if err != nil {
			return index{}, fmt.Errorf("%w; the write may or may not take effect", err)
		}
		if response.Succeeded {
			r.full.Store(false)
			r.compact(ctx, now.index, next)
			return next, nil
		}
		now, holder = r.parseWithClaim(response)
	}
	return index{}, errors.New("etcd is too busy with other writes")
}

// conclude completes the next index, and adds the operations that every write has.
func (r *remote) conclude(next *index, operations []clientv3.Op) ([]clientv3.Op, error) {
	next.Format = max(next.Format, wholeFormat)
	next.Seal = next.seal()
	encoded, err := encode(next.head)
	common := append(r.sign(next), clientv3.OpPut(r.keys.head(), encoded))
	next.Written += weigh(operations) + weigh(common)
	common = append(common, clientv3.OpPut(r.keys.written(), strconv.FormatInt(next.Written, 10)))
	return append(nest(operations), common...), err
}

func nest(operations []clientv3.Op) (nested []clientv3.Op) {
	if len(operations) <= nestSize {
		return operations
	}
	for some := range slices.Chunk(operations, nestSize) {
		nested = append(nested, clientv3.OpTxn(nil, some, nil))
	}
	return nested
}

func (r *remote) readsOfCommit() []clientv3.Op {
	return []clientv3.Op{clientv3.OpGet(r.keys.now(), clientv3.WithPrefix()), clientv3.OpGet(r.keys.turn())}
}

func (r *remote) readWithClaim(ctx context.Context) (reading, claim, error) {
	response, err := r.txn(ctx, nil, r.readsOfCommit())
	if err != nil {
		return reading{}, "", err
	}
	now, holder := r.parseWithClaim(response)
	return now, holder, nil
}

// parseWithClaim reads the answer to a transaction that ends with readsOfCommit.
func (r *remote) parseWithClaim(response *clientv3.TxnResponse) (now reading, holder claim) {
	answers := response.Responses[len(response.Responses)-2:]
	for _, pair := range answers[1].GetResponseRange().Kvs {
		holder = claim(pair.Value)
	}
	return r.parse(answers[0].GetResponseRange().Kvs), holder
}

func (r *remote) makeClaim(own claim, p precedence) clientv3.Op {
	put := clientv3.OpPut(r.keys.turn(), string(own))
	if p == ahead {
		return put
	}
	unclaimed := clientv3.Compare(clientv3.CreateRevision(r.keys.turn()), "=", 0)
	return clientv3.OpTxn([]clientv3.Cmp{unclaimed}, []clientv3.Op{put}, nil)
}

func (r *remote) endClaim(c claim) clientv3.Op {
	stands := clientv3.Compare(clientv3.Value(r.keys.turn()), "=", string(c))
	return clientv3.OpTxn([]clientv3.Cmp{stands}, []clientv3.Op{clientv3.OpDelete(r.keys.turn())}, nil)
}

// awaitTurn reads the index again once a claim has ended. It ends one that lasts too long.
func (r *remote) awaitTurn(ctx context.Context, holder claim) (reading, claim, error) {
	for overdue := time.Now().Add(turnLength); time.Now().Before(overdue); time.Sleep(turnPoll) {
		response, err := r.get(ctx, r.keys.turn())
		if err != nil {
			return reading{}, "", err
		}
		if len(response.Kvs) == 0 || claim(response.Kvs[0].Value) != holder {
			return r.readWithClaim(ctx)
		}
	}
	if _, err := r.txn(ctx, nil, []clientv3.Op{r.endClaim(holder)}); err != nil {
		return reading{}, "", err
	}
	return r.readWithClaim(ctx)
}
