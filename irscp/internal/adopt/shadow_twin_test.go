package adopt

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/bmp"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/table"
	"github.com/irscp/irscp/irscp/internal/wire"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const twinPEs, twinPrefixes = 4, 24

func twinPrefix(i int) string { return fmt.Sprintf("203.0.%d.0/24", 113+i) }

func twinPE(pe int) string { return [twinPEs]string{"nyc", "sfo", "chi", "dal"}[pe] }

// twinNeighbor is one of a PE's three, of which the file lacks the last. Their order is not that of the PEs.
func twinNeighbor(pe, i int) neighbor {
	address, asn := fmt.Sprintf("198.51.100.%d", 100-10*pe-i), uint32(64601+(pe+i)%3)
	return neighbor{fmt.Sprint(twinPE(pe), i), uint32(1 + i), address, address, asn, asn}
}

func randomFile(random *rand.Rand) string {
	pes, ces := "pes:\n", "ces:\n"
	for pe := range twinPEs {
		mode := []string{"shadow", "overlay"}[random.IntN(2)]
		pes += fmt.Sprintf("- {name: %s, address: 192.0.2.%d, mode: %s}\n", twinPE(pe), 1+pe, mode)
		for i := range 2 {
			n, keys := twinNeighbor(pe, i), []string{"", "", ", local_pref: 95"}[random.IntN(3)]
			ces += fmt.Sprintf("- {name: %s, address: %s, asn: %d, pe: %s, role: provider%s}\n",
				n.name, n.address, n.asn, twinPE(pe), keys)
		}
	}
	return "asn: 64500\nservers: [{name: s1, address: 192.0.2.101, bmp: '127.0.0.1:11019'}]\n" + pes + ces
}

// reportAtRandom has a PE tell of its routes by one of the kinds of session, and perhaps of its iBGP by BMP.
func (b *bed) reportAtRandom(random *rand.Rand, pe int) {
	session := b.dialFrom(twinPE(pe), random.IntN(3) > 0)
	for prefix := range twinPrefixes {
		for i := range 3 {
			if random.IntN(3+4*(i/2)) == 0 {
				localPref := []uint32{100, 100, 100, 90}[random.IntN(4)]
				beyond := [][]uint32{nil, nil, nil, {7}}[random.IntN(4)]
				session.announce(twinNeighbor(pe, i).route(localPref, beyond...).to(twinPrefix(prefix)))
			}
		}
		if random.IntN(20) == 0 {
			b.Must(session.Take(b.Announcement(twinPE(pe), twinPrefix(prefix))))
		}
	}
	session.send(endOfRIB)
	if random.IntN(2) == 0 {
		b.reflectAtRandom(random, pe)
	}
	b.learning.roster.Load().learnerAt(b.Router(twinPE(pe)).Address).renewStatus()
}

func (b *bed) reflectAtRandom(random *rand.Rand, pe int) {
	station := b.monitorAt(twinPE(pe), frr8, bmp.InPostPolicy)
	if other := random.IntN(twinPEs); other != pe {
		station.up(neighbor{address: fmt.Sprint("192.0.2.", 1+other), asn: 64500})
	}
	reflector := neighbor{address: "192.0.2.9", asn: 64500, firstAS: 64602}
	station.up(reflector)
	for prefix := range twinPrefixes {
		if to := random.IntN(twinPEs); to != pe {
			station.announce(reflector.route(100).via(fmt.Sprint("192.0.2.", 1+to)).to(twinPrefix(prefix)))
		}
	}
}

// joinAtRandom makes a line of the PEs, which may have a gap.
func (b *bed) joinAtRandom(random *rand.Rand) {
	var topology egress.Topology
	for pe := range twinPEs - 1 {
		if pe == 1 && random.IntN(4) == 0 {
			continue
		}
		there := egress.Adjacency{From: twinPE(pe), To: twinPE(pe + 1), Cost: 1}
		if random.IntN(2) == 0 {
			there.Cost = 2
		}
		back := egress.Adjacency{From: there.To, To: there.From, Cost: there.Cost}
		topology.Adjacencies = append(topology.Adjacencies, there, back)
	}
	b.Sweep(func(state *core.State) table.Sweep { return state.SetPaths(state.Layout.TableConfig(topology).Paths) })
}

// plainComparer is the naive twin of a comparer. Each PE weighs every route for itself, and nothing is looked up.
type plainComparer struct {
	*comparer
	pe *comparedPE
}

func (p plainComparer) rival(link decision.Link) *placedRival {
	at := slices.IndexFunc(p.rivals, func(r placedRival) bool { return r.Exit.Egress == link })
	if at < 0 {
		return nil
	}
	return &p.rivals[at]
}

func (p plainComparer) unheard(r learned.Rival) bool {
	seen, at := p.pe.seen, p.state.Table.PEOf(r.Exit.Egress)
	elsewhere := at != p.pe.number && p.layout.Egresses[r.Exit.Egress].Mode.Learns()
	known := !seen.HearsAll && len(seen.Heard) > 0 && len(seen.Unreported) == 0
	return elsewhere && known && !slices.Contains(seen.Heard, at)
}

func (p plainComparer) infer() (field []learned.Rival) {
	for _, r := range p.rivals {
		rival := p.weighed(p.pe, r)
		passedOver := rival.External && p.pe.learner.status.bestOnly.Has(p.prefix.Family)
		if rival.Distance != egress.Unreachable && !passedOver {
			field = append(field, rival)
		}
	}
	if slices.ContainsFunc(field, func(r learned.Rival) bool { return !r.External && !p.unheard(r) }) {
		field = slices.DeleteFunc(field, p.unheard)
	}
	return learned.Infer(field)
}

func (p plainComparer) agrees(chosen learned.Rival, link decision.Link) bool {
	theirs, ours := p.rival(chosen.Exit.Egress), p.rival(link)
	switch {
	case link == decision.NoLink:
		return false
	case chosen.Exit.Egress == link:
		return true
	case ours == nil:
		return false
	case chosen.Exit.PE == ours.pe && chosen.Attrs.Path().First() == ours.Attrs.Path().First():
		return true
	case theirs == nil:
		return false
	}
	nextHop := theirs.Attrs.NextHop()
	if theirs.pe == ours.pe && nextHop == ours.Attrs.NextHop() && !p.directory.IsPE(nextHop) {
		return true
	}
	step, _ := learned.Compare(new(p.weighed(p.pe, *theirs)), new(p.weighed(p.pe, *ours)))
	return !p.state.Table.Ranked(p.id) && (step == learned.ByTie || step >= learned.ByDistance && p.unheard(ours.Rival))
}

// count adds the prefix in hand to the PE's counts, and reports whether it differs.
func (p plainComparer) count() bool {
	ours := decision.NoLink
	if p.known {
		ours = p.state.Table.ChosenLink(p.id, p.pe.number)
	}
	f := finding{exitPair: exitPair{ours: p.layout.EgressOf(ours)}, inferred: !p.observe(p.pe)}
	field := p.field
	if f.inferred {
		field, f.same = p.infer(), p.holdsOurs(p.pe) && p.state.Table.Steered(p.id, p.pe.number)
	}
	if len(field) == 0 && ours == decision.NoLink {
		return false
	}
	for i, theirs := range field {
		f.same = f.same || p.agrees(theirs, ours)
		if exit := p.exitOf(theirs.Exit); i == 0 || exit.egress.Compare(f.theirs.egress) < 0 {
			f.theirs = exit
		}
	}
	p.pe.count(&f)
	for _, r := range p.rivals {
		if o, differs := overruledIn(&r.Rival); differs && r.pe == p.pe.key.Link {
			p.pe.overruled[o]++
		}
	}
	return !f.same
}

// comparePlainly returns a PE's summary and differences. Each prefix has a new comparer, which remembers nothing.
func (b *bed) comparePlainly(name string) (summary views.Comparison, differing []netip.Prefix) {
	var counted *comparedPE
	for i := range twinPrefixes {
		c, err := newComparer(b.t.Context(), b.learning, func(r *layout.Router) bool { return r.Name == name })
		b.Must(err)
		pe, prefix := c.asked[0], netip.MustParsePrefix(twinPrefix(i))
		if counted != nil {
			pe.Comparison, pe.pairs, pe.overruled = counted.Comparison, counted.pairs, counted.overruled
		}
		b.Inspect(func(*core.State) {
			c.load(new(wire.PrefixFrom(prefix)))
			if (plainComparer{c, pe}).count() {
				differing = append(differing, prefix)
			}
		})
		counted, summary = pe, c.summary(pe)
	}
	return summary, differing
}

// pageThrough lists a PE's differences.
func (b *bed) pageThrough(shadow *Shadow, pe string, after netip.Prefix, size int) (listed []netip.Prefix) {
	for {
		page, err := shadow.Differences(b.t.Context(), b.PE(pe), after, size)
		b.Must(err)
		for _, d := range page.Differences {
			listed = append(listed, d.Prefix)
		}
		after = page.Next
		if !after.IsValid() {
			return listed
		}
	}
}

func TestTheShadowReportAgreesWithItsNaiveTwin(t *testing.T) {
	var same, different int
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		onBed(t, randomFile(random), func(b *bed) {
			// With no topology all PEs are equally far, and so many routes tie.
			if seed%3 > 0 {
				b.joinAtRandom(random)
			}
			for pe := range twinPEs {
				b.reportAtRandom(random, pe)
			}
			var ranked []string
			for i := range twinPrefixes / 2 {
				ranked = append(ranked, twinPrefix(i))
			}
			rules := ranking.NewIndex(b.Ranking("r", strings.Join(ranked, ", "), "dal1, sfo0, nyc1, chi0"))
			b.Sweep(b.Adopt(core.Instructions{Revision: 1, Rules: rules}, false))

			shadow := NewShadow(b.learning, noExplainer{})
			report, err := shadow.Report(b.t.Context())
			b.Must(err)
			for _, got := range report.PEs {
				want, differing := b.comparePlainly(got.PE)
				if !reflect.DeepEqual(got, want) {
					b.t.Fatalf("seed %d: the report has\n%+v, want\n%+v", seed, got, want)
				}
				listed := b.pageThrough(shadow, got.PE, netip.Prefix{}, 1+random.IntN(3))
				if !slices.Equal(listed, differing) {
					b.t.Fatalf("seed %d: the pages of %s have %v, want %v", seed, got.PE, listed, differing)
				}
				same, different = same+got.Same, different+got.Different
			}
		})
	}
	if same == 0 || different == 0 {
		t.Errorf("the networks have %d prefixes that are the same, and %d that differ", same, different)
	}
}
