package ranking_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/ranking"
)

func TestOrdersComeBackWhateverTheNumberOfEgresses(t *testing.T) {
	doc := &ranking.Document{Priority: new(1)}
	var lists [][]egress.ID
	for i, count := range []int{1, 256, 257, 65_537, 2} {
		ids, names := make([]egress.ID, count), make([]string, count)
		for n := range ids {
			ids[n] = egress.ID{CE: nthPrefix(count - n).Addr(), PE: peAddress(0)}
			names[n] = ids[n].String()
		}
		lists = append(lists, ids)
		doc.Rules = append(doc.Rules, ranking.DocumentRule{Prefixes: []ranking.Match{{Prefix: nthPrefix(i)}}, Orders: []ranking.DocumentOrder{
			{PEs: []string{peAddress(2 + i%2).String(), peAddress(1).String()}, Egresses: names},
			{PEs: []string{"*"}, Egresses: names},
		}})
	}
	r, err := ranking.Resolve("r", doc, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range lists {
		for _, pe := range []netip.Addr{peAddress(0), peAddress(1)} {
			if orders := r.Rules()[i].Orders; !slices.Equal(orders.For(pe), want) || !slices.Equal(slices.Collect(orders.Each(pe)), want) {
				t.Errorf("the order of %d egresses at %s changed", len(want), pe)
			}
		}
	}
	if !reflect.DeepEqual(r.Document(nil), doc) {
		t.Error("the document changed")
	}
}

func TestEachAllocatesNothing(t *testing.T) {
	orders := resolve(t, "a", "rank { prefix { 1.0.0.0/8 } pe { * } egresses { ix, acme } }").Rules()[0].Orders
	var first egress.ID
	allocations := testing.AllocsPerRun(100, func() {
		for first = range orders.Each(peAddress(0)) {
			break
		}
	})
	if allocations != 0 || first != orders.For(peAddress(0))[0] {
		t.Errorf("%v allocations to find %s", allocations, first)
	}
}

// Stored digests are made of keys.
func TestKeysNeverChange(t *testing.T) {
	r := resolve(t, "a", `rank { prefix { 1.0.0.0/8 } override pe { sfo } egresses { transit-b, ix, blackhole } pe { * } egresses { ix, transit-b, blackhole } }
		rank { prefix { 2.0.0.0/8 } pe { sfo, nyc, chi } egresses { acme } }`)
	if got := fmt.Sprint(r.Rules()[0].Orders.Key(), " ", r.Rules()[1].Orders.Key()); got != "6eed400c682f24fce4165b857c8abd09 8ac487559fa28c18689b4b153a9965b8" {
		t.Errorf("the keys are %s", got)
	}
}
