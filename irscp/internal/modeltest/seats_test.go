package modeltest

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/egress"
)

// The universe is too small for UPDATEs from which each PE takes other prefixes, and for more PEs than a batch seats.
func TestManyPEsEachPickTheirRoutesOutOfSharedUpdates(t *testing.T) {
	t.Parallel()
	const pes, transits = 70, 4
	var routers []router
	var ring egress.Topology
	for i := range pes {
		name, next := fmt.Sprint("pe", i), fmt.Sprint("pe", (i+1)%pes)
		address := netip.AddrFrom4([4]byte{198, 51, 100, byte(i + 1)})
		routers = append(routers, router{name: name, pe: name, id: egress.Origin(address), backup: i%20 == 1})
		ring.Adjacencies = append(ring.Adjacencies,
			egress.Adjacency{From: name, To: next, Cost: 1}, egress.Adjacency{From: next, To: name, Cost: 1})
	}
	for i := range transits {
		routers = append(routers,
			newCE(fmt.Sprint("transit", i), i, routers[i*pes/transits], configs.Provider),
			newCE(fmt.Sprint("customer", i), transits+i, routers[i*pes/transits+i], configs.Customer))
	}
	s := newSystem(t, routers, ring, 0)
	s.settle(nil)

	var prefixes []netip.Prefix
	for i := range byte(36) {
		prefixes = append(prefixes,
			netip.PrefixFrom(netip.AddrFrom4([4]byte{20, i}), 16+int(i)%17),
			netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, i}), 40+2*int(i)))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 2 {
		for _, prefix := range prefixes {
			for i := range transits {
				from := at(fmt.Sprint("transit", i))
				if random.IntN(5) < 3 {
					s.announce(from, prefix, route{localPref: 100, path: []uint32{uint32(i + 1)}})
				} else {
					s.withdraw(from, prefix)
				}
			}
			if random.IntN(20) == 0 {
				s.read(at(fmt.Sprint("pe", random.IntN(pes))))
			}
		}
		s.settle(prefixes)
	}
}
