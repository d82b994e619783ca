package ingest

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/rib"
	"github.com/irscp/irscp/irscp/internal/rpki"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wait"
)

// rpkiCache is a cache that the network file names, with the means to stop its client.
type rpkiCache struct {
	*rpki.Cache
	address string
	stop    context.CancelFunc
}

// ROAs returns the RPKI data in force, which is nil if there is none.
func (in *Ingest) ROAs() *rpki.Table { return in.roas.Load() }

// followRPKI keeps the routes in line with the data of the caches that the network file names.
func (in *Ingest) followRPKI(ctx context.Context) {
	var clients sync.WaitGroup
	defer clients.Wait()
	changed := wait.NewSignal()
	start := func(address string) *rpkiCache {
		ctx, stop := context.WithCancel(ctx)
		cache := &rpkiCache{rpki.NewCache(address, in.log, changed.Raise), address, stop}
		clients.Go(func() { cache.Run(ctx) })
		return cache
	}
	var inherited inheritance
	for {
		l := in.core.Layout()
		caches, removed := in.chooseCaches(l.Config.RPKI, start)
		for _, cache := range removed {
			inherited.add(cache.Status())
		}
		roas, heard := gather(caches)
		if roas.Len() > 0 || len(caches) == 0 || !time.Now().Before(inherited.expires) {
			inherited = inheritance{}
		}
		in.revalidate(rpki.Union(roas, inherited.roas))
		in.heardCaches.Store(&heard)
		in.core.WakeStartup()

		var expired <-chan time.Time
		if inherited.roas != nil {
			expired = time.After(time.Until(inherited.expires))
		}
		select {
		case <-changed:
		case <-expired:
		case <-l.Superseded():
		case <-ctx.Done():
			return
		}
	}
}

// inheritance is the data of the caches that reloads have removed. It stands in until
// those that replace them have some, so that no invalid route gets in between the two.
type inheritance struct {
	roas    *rpki.Table
	expires time.Time
}

func (i *inheritance) add(status rpki.Status) {
	if status.Table != nil {
		i.roas, i.expires = rpki.Union(i.roas, status.Table), wait.Later(i.expires, status.Expires)
	}
}

// gather returns all the caches' data, and the addresses of those that start-up
// need not wait for: each that has answered and, once one has, each that has failed.
func gather(caches []*rpkiCache) (roas *rpki.Table, heard []string) {
	var failed []string
	for _, cache := range caches {
		status := cache.Status()
		roas = rpki.Union(roas, status.Table)
		if !status.Updated.IsZero() {
			heard = append(heard, cache.address)
		} else if status.Errors > 0 {
			failed = append(failed, cache.address)
		}
	}
	if len(heard) == 0 {
		return roas, nil
	}
	return roas, append(heard, failed...)
}

// MissingCaches lists the RPKI caches by whose data the routes have yet to be judged.
func (in *Ingest) MissingCaches(missing *startup.Missing) {
	for _, address := range in.core.Layout().Config.RPKI.Caches {
		if !slices.Contains(*in.heardCaches.Load(), address) {
			missing.Add(address+" (RPKI)", time.Time{})
		}
	}
}

// chooseCaches starts the caches that are new, and stops those that have gone.
func (in *Ingest) chooseCaches(
	config configs.RPKI, start func(address string) *rpkiCache,
) (caches, removed []*rpkiCache) {
	gone := map[string]*rpkiCache{}
	for _, cache := range *in.caches.Load() {
		gone[cache.address] = cache
	}
	for i, address := range config.Caches {
		if slices.Contains(config.Caches[:i], address) {
			continue
		}
		cache := gone[address]
		if cache == nil {
			cache = start(address)
		}
		delete(gone, address)
		cache.SetRetry(config.Retry)
		caches = append(caches, cache)
	}
	for _, cache := range gone {
		cache.stop()
		removed = append(removed, cache)
	}
	in.caches.Store(&caches)
	return caches, removed
}

// revalidate puts RPKI data in force, and runs policy again over the routes under the records that have changed.
func (in *Ingest) revalidate(roas *rpki.Table) {
	before := in.roas.Load()
	if roas == before {
		return
	}
	difference := rpki.Difference(before, roas)
	in.core.Sweep(func(state *core.State) table.Sweep {
		in.roas.Store(roas)
		var affected rib.PrefixSet
		var imports []table.Sweep
		for _, s := range in.sources {
			if s.policy().Validates() {
				imports = append(imports, s.importAgain(&affected, difference.Covers))
			}
		}
		if difference == nil || len(imports) == 0 {
			return table.Chain()
		}
		findAffected := state.Table.Scan(func(id rib.PrefixID) {
			if difference.Covers(state.Table.RIB().Prefix(id)) {
				affected.Add(id)
			}
		})
		return table.Chain(findAffected, table.Chain(imports...))
	})
}

// RPKIWarnings says where validation falls short.
func (in *Ingest) RPKIWarnings() (warnings []string) {
	caches := *in.caches.Load()
	for _, cache := range caches {
		if status := cache.Status(); !status.Connected && status.LastError != "" {
			warnings = append(warnings, fmt.Sprintf("the RPKI cache %s is down: %s", cache.address, status.LastError))
		}
	}
	if len(caches) > 0 && in.roas.Load().Len() == 0 {
		warnings = append(warnings,
			"there is no RPKI data, so every route counts as not_found and none is refused as invalid")
	}
	return warnings
}
