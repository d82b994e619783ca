package operations_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v3/pkg/packet/mrt"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/mrtfile"
	"github.com/irscp/irscp/integration/internal/mrtfile/mrttest"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/testbed"
	"github.com/irscp/irscp/internal/mrtdump"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/irscp/whatif"
)

// aftermath is what a change does, as it can be both predicted and observed.
type aftermath struct {
	Moves                            map[peMove][]netip.Prefix
	Moved, Lost, Unreachable, Gained int
	Before, After                    map[string]float64
}

func predicted(t *testing.T, r whatif.Result) aftermath {
	a := aftermath{
		map[peMove][]netip.Prefix{}, r.Moved, r.Lost, r.Unreachable, r.Gained, map[string]float64{},
		map[string]float64{},
	}
	for _, move := range r.Moves {
		check.Equal(t, "the count of a move", move.Prefixes, len(move.Examples))
		a.Moves[peMove{move.PE, move.FromName, move.ToName}] = move.Examples
	}
	for _, load := range r.Loads {
		if load.BeforeMbps > 0 {
			a.Before[load.Name] = load.BeforeMbps
		}
		if load.AfterMbps > 0 {
			a.After[load.Name] = load.AfterMbps
		}
	}
	return a
}

func (w *randomWorld) observed(before, after worldExits) aftermath {
	a := aftermath{Moves: map[peMove][]netip.Prefix{}, Before: w.loadsOf(before), After: w.loadsOf(after)}
	for _, prefix := range w.prefixes {
		counts := map[*int]bool{}
		for pe := range after {
			from, to := before[pe][prefix], after[pe][prefix]
			if from == to {
				continue
			}
			a.Moves[peMove{pe, from, to}] = append(a.Moves[peMove{pe, from, to}], prefix)
			switch {
			case from == "":
				counts[&a.Gained] = true
			case to != "":
				counts[&a.Moved] = true
			case after.lookUp(pe, prefix) == "":
				counts[&a.Unreachable], counts[&a.Lost] = true, true
			default:
				counts[&a.Lost] = true
			}
		}
		for count := range counts {
			*count++
		}
	}
	return a
}

func (h worldExits) lookUp(pe string, prefix netip.Prefix) (exit string) {
	for bits := prefix.Bits(); bits >= 0 && exit == ""; bits-- {
		exit = h[pe][netip.PrefixFrom(prefix.Addr(), bits).Masked()]
	}
	return exit
}

func (w *randomWorld) loadsOf(held worldExits) map[string]float64 {
	loads := map[string]float64{}
	for _, demand := range w.demands {
		for at, hops := demand.PE, 0; hops < 10; hops++ {
			exit := held.lookUp(at, demand.Prefix)
			if w.peOf[exit] == at {
				loads[exit] += demand.Mbps
				break
			}
			at = w.peOf[exit]
			if exit == "" {
				break
			}
		}
	}
	return loads
}

// heldWithOrigins adds what the routers are never sent: the routes that they originate themselves.
func (w *randomWorld) heldWithOrigins(t *testing.T) worldExits {
	held := w.held()
	for pe := range held {
		b := w.mesh.Beds[slices.Index(w.pes, pe)%2]
		explained, err := b.Server.Explain(t.Context(), b.PE(pe), w.originated[pe])
		if err == nil && explained.Prefix == w.originated[pe] && explained.Egress == b.Egress(pe) {
			held[pe][explained.Prefix] = pe
		}
	}
	return held
}

func TestWhatIfPredictsExactlyWhatThenHappens(t *testing.T) {
	t.Parallel()
	for seed := range uint64(whatIfSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w := newRandomWorld(t, seed)
			w.checkOffline()
			moves := 0
			for step := range 8 {
				scenario, before := w.randomScenario(), w.heldWithOrigins(t)
				result, err := w.server().WhatIf(t.Context(), scenario)
				check.NoError(t, err)
				if step%4 == 2 {
					w.checkEveryFailure(scenario)
				}
				check.NoError(t, check.Diff(before, w.heldWithOrigins(t)))
				w.carryOut(scenario)
				need.Eventually(t, func() error {
					if err := check.Diff(w.observed(before, w.heldWithOrigins(t)), predicted(t, result)); err != nil {
						return fmt.Errorf("step %d, %+v: %w", step, scenario, err)
					}
					return nil
				})
				moves += len(result.Moves)
			}
			if moves == 0 {
				t.Error("nothing moved, so this seed shows nothing")
			}
		})
	}
}

// The seeds past the plain ones have neutral prefixes, and every other one of them decision modules too.
const whatIfSeeds, plainSeeds = 10, 6

// checkEveryFailure holds the shortcuts of EveryFailure to the answers for each failure alone.
func (w *randomWorld) checkEveryFailure(also whatif.Scenario) {
	all, err := w.server().WhatIf(w.Context(), whatif.Scenario{Demands: also.Demands, EveryFailure: true})
	check.NoError(w.T, err)
	if least := len(w.routers) + len(w.links); len(all.Failures) < least {
		w.Errorf("%d failures were tried, of at least %d", len(all.Failures), least)
	}
	for _, failure := range all.Failures {
		alone := whatif.Scenario{Demands: also.Demands}
		switch failure.Kind {
		case views.FailureOfLink:
			alone.FailLinks = []string{failure.Name}
		case views.FailureOfIGPLink:
			alone.FailIGPLinks = []whatif.IGPLink{{A: failure.Name, B: failure.Peer}}
		default:
			alone.FailRouters = []string{failure.Name}
		}
		result, err := w.server().WhatIf(w.Context(), alone)
		check.NoError(w.T, err)
		if err := check.Diff(result.WhatIfHarm, failure.WhatIfHarm); err != nil {
			w.Fatalf("%s %s %s: %v", failure.Kind, failure.Name, failure.Peer, err)
		}
	}
}

// checkOffline needs a world in which nothing has changed yet.
func (w *randomWorld) checkOffline() {
	scenario := w.randomScenario()
	scenario.EveryFailure = true
	live, err := w.server().WhatIf(w.Context(), scenario)
	check.NoError(w.T, err)
	offline, err := testbed.OfflineOf(w.T, w.server(), irscp.ImportAuto).WhatIf(w.Context(), scenario)
	check.NoError(w.T, err)
	live.Warnings = nil // the server may not have converged
	check.NoError(w.T, check.Diff(live, offline))
}

func TestImportPolicyAppliesOnceToAServersOwnDump(t *testing.T) {
	b := backbone.Network{
		Keys: "policies: [{name: longer, terms: [{prepend: 1}]}]",
		CEs:  []string{"{name: long, address: 127.0.3.9, asn: 64609, pe: den, role: provider, import: longer}"},
	}.Up(t)
	b.Router("long").Offer(testbed.PathThrough(64609), testbed.Dest)
	b.Router("east").Offer(testbed.PathThrough(64601, 64700), testbed.Dest)
	b.Settle()
	// Prepended once, the two paths tie. Prepended twice, nobody takes the first.
	for policy, want := range map[irscp.ImportPolicy]int{
		irscp.ImportAuto: 1, irscp.ImportSkip: 1, irscp.ImportApply: 0,
	} {
		result, err := testbed.OfflineOf(t, b.Server, policy).WhatIf(t.Context(),
			whatif.Scenario{FailLinks: []string{"long"}})
		check.NoError(t, err)
		check.Equal(t, fmt.Sprint("the prefixes moved with the policy ", policy), result.Moved, want)
	}
}

func TestWhatIfEndsWithItsCaller(t *testing.T) {
	b := backbone.With(t)
	b.OfferFrom(testbed.Dest, "east", "west")
	b.Settle()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tried := 0
	_, err := b.Server.WhatIf(ctx, whatif.Scenario{EveryFailure: true, OnProgress: func(p whatif.Progress) {
		b.Server.Status() // which needs the server's lock
		if p.Stage == views.StageFailures {
			tried++
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || tried != 1 {
		t.Errorf("it began %d failures, and ended with %v", tried, err)
	}
}

// The tests' own reader says which prefixes only one of two real peers has.
func TestWhatIfOnRouteViewsTables(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"rib.20140523.0600", "rib6.20151101.0600", "rib.20080501.0644"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dump := firstRecords(t, need.Shared(t, "data/mrt/"+name+".excerpt.bz2"))
			routes := map[mrtfile.Peer][]netip.Prefix{}
			var peers []mrtfile.Peer
			for entry, err := range mrtfile.Entries(bytes.NewReader(dump)) {
				check.NoError(t, err)
				if routes[entry.Peer] == nil {
					peers = append(peers, entry.Peer)
				}
				routes[entry.Peer] = append(routes[entry.Peer], entry.Prefix)
			}
			slices.SortStableFunc(peers, func(a, b mrtfile.Peer) int { return len(routes[b]) - len(routes[a]) })
			full, partial := peers[0], peers[len(peers)-1]
			network, err := configs.Parse(fmt.Appendf(nil, `asn: 64500
servers: [{name: s1, address: 127.0.1.1, address6: "::1"}]
pes: [{name: nyc, address: 127.0.2.1}]
ces:
  - {name: full, address: "%s", asn: %d, pe: nyc, role: customer}
  - {name: partial, address: "%s", asn: %d, pe: nyc, role: provider}
`, full.Address, full.ASN, partial.Address, partial.ASN), "yaml")
			check.NoError(t, err)
			offline, err := irscp.NewOffline(t.Context(), bytes.NewReader(dump), irscp.OfflineOptions{Network: network})
			check.NoError(t, err)
			result, err := offline.WhatIf(t.Context(), whatif.Scenario{FailLinks: []string{"full"}})
			check.NoError(t, err)
			alone := slices.DeleteFunc(slices.Clone(routes[full]), func(p netip.Prefix) bool {
				return slices.Contains(routes[partial], p)
			})
			if result.Lost != len(alone) || result.Moved != len(routes[full])-len(alone) || len(alone) == 0 {
				t.Errorf("%d prefixes are lost and %d move, where the peer has %d of its %d alone: %q", result.Lost,
					result.Moved, len(alone), len(routes[full]), result.Warnings)
			}
			check.Mentions(t, strings.Join(result.Warnings, "\n"), "their peer is no CE or PE")
		})
	}
}

// firstRecords returns about 200 KB of a dump, since bzip2 is slow under the race detector.
func firstRecords(t *testing.T, path string) (dump []byte) {
	file, err := os.Open(path)
	check.NoError(t, err)
	defer file.Close()
	enough := errors.New("enough")
	err = mrtdump.ReadRecords(file, func(r mrtdump.Record) error {
		dump = append(dump, mrttest.Record(mrt.MRTType(r.Type), r.Subtype, r.Body)...)
		if len(dump) >= 200_000 {
			return enough
		}
		return nil
	})
	if !errors.Is(err, enough) {
		t.Fatalf("%s ends after %d bytes: %v", path, len(dump), err)
	}
	return dump
}
