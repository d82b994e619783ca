package ingest

import (
	"cmp"
	"fmt"
	"runtime"
	"sync"

	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// Sessions borrow their working memory, so that idle ones hold none.
var importers = sync.Pool{New: func() any { return new(policy.Importer) }}

// Take applies a batch of the session's families, and may change it. Its only error is that
// of max_prefixes, after which all of the batch is applied but the routes that did not fit.
func (a *AdjRIBIn) Take(batch *wire.Batch) error {
	in := a.ingest
	importer := importers.Get().(*policy.Importer)
	defer importers.Put(importer)

	imports, roas := a.policy.Load(), in.roas.Load()
	// The routers that report learned routes already use them, so our answer to those can't wait.
	load := !imports.Learned && a.live.awaited != 0 && isBulk(batch)
	if load {
		in.loads.Add(1)
	}
	// Policy runs outside the lock, so that neighbours run it side by side.
	importer.Run(imports, roas, batch.Changes)
	rejected, example := importer.Refused()

	var live *sessionRoutes
	var err error
	in.core.Update(func(state *core.State) {
		// The sweep for a newer policy, or newer RPKI data, may have passed these prefixes already.
		if a.policy.Load() != imports || imports.Validates() && in.roas.Load() != roas {
			importer.Run(a.policy.Load(), in.roas.Load(), batch.Changes)
			rejected, example = importer.Refused()
		}
		a.malformed += uint64(batch.Malformed + importer.Unsound.Count)
		a.rejected += rejected
		a.lastRejection = cmp.Or(example, batch.Fault, importer.Unsound.String(), a.lastRejection)
		live = a.live
		if load {
			in.loads.Add(-1)
		}
		// Changes are held back only while another batch is on its way, so the last one releases them.
		hurry := notHeldBack
		if in.loads.Load() > 0 {
			state.Exporter.HoldBack(in.core.Now())
			hurry = allRoutes
			if load && a.stale == [len(wire.AllFamilies)]*staleRoutes{} {
				hurry = allButNewRoutes
			}
		}
		err = live.apply(state, importer, hurry)
		if live.awaited != 0 {
			live.arrival.Note(live.len(), in.core.Now())
		}
	})
	if load {
		// Tables that take turns stay abreast, so a prefix's routes come within the time that it is held back.
		runtime.Gosched()
	}
	if rejected > 0 {
		live.rejectedLog.Do(func() { in.log.Warn("a route was refused", "neighbor", a.name(), "cause", example) })
	}
	if importer.Unsound.Count > 0 {
		live.malformedLog.Do(func() {
			in.log.Warn("malformed UPDATE", "neighbor", a.name(), "cause", importer.Unsound.String())
		})
	}
	if err == nil && batch.EndOfRIB != 0 {
		a.EndOfRIB(batch.EndOfRIB)
	}
	return err
}

// CountMalformed is for a batch that reaches Take only in part, or later.
func (a *AdjRIBIn) CountMalformed(batch *wire.Batch) {
	if batch.Malformed == 0 {
		return
	}
	a.ingest.core.Update(func(*core.State) {
		a.malformed += uint64(batch.Malformed)
		a.lastRejection = batch.Fault
	})
}

// bulkPrefixes is more than one read brings from a router that we keep up with.
const bulkPrefixes = 512

func isBulk(batch *wire.Batch) bool {
	prefixes := 0
	for i := 0; i < len(batch.Changes) && prefixes < bulkPrefixes; i++ {
		prefixes += len(batch.Changes[i].Prefixes)
	}
	return prefixes >= bulkPrefixes
}

// hastening says which of a batch's routes must go out at once, although changes are held back.
type hastening uint8

const (
	notHeldBack hastening = iota
	allRoutes
	// allButNewRoutes is for a first table. A route that replaces another may be all that says that one is dead.
	allButNewRoutes
)

func (r *sessionRoutes) apply(state *core.State, importer *policy.Importer, hurry hastening) (err error) {
	if len(importer.Changes) == 0 {
		return nil
	}
	// Few batches mix families, so the first route's source is the one to fetch ahead for.
	likely := r.sources[importer.Changes[0].Prefixes[0].Family]
	routes, results := state.Table, importer.Results
	for change := range routes.Warmed(likely.id, importer.Changes) {
		s := r.sources[change.Prefixes[0].Family]
		before := s.len()
		if refused := routes.Apply(s.id, change, s.limit()); refused == nil {
			s.keepReceived(change, &results[0])
		} else {
			s.keepWhatFitted(change, &results[0])
			err = MaximumPrefixesReached(fmt.Sprintf("more than max_prefixes, %d", s.policy().MaxPrefixes))
		}
		if hurry == allRoutes || hurry == allButNewRoutes && s.len() != before+len(change.Prefixes) {
			state.Exporter.Hasten(change.Prefixes)
		}
		results = results[1:]
	}
	return err
}

// MaximumPrefixesReached returns the error that ends a session which has brought too many routes.
func MaximumPrefixesReached(cause string) error {
	const cease, maximumPrefixes = 6, 1 // RFC 4486
	return &wire.Notification{Code: cease, Subcode: maximumPrefixes, Cause: cause}
}
