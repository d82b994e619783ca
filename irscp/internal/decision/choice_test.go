package decision

import (
	"net/netip"
	"testing"

	"github.com/irscp/irscp/egress"
)

func TestAnOptionIsFoundAmongAnyNumber(t *testing.T) {
	c := chooser{Network: new(Network), Shortlist: new(Shortlist)}
	for link := range Link(6 * fewOptions) {
		id := egress.ID{CE: netip.AddrFrom4([4]byte{10, 0, 1, byte(link / 3)})}
		id.PE = netip.AddrFrom4([4]byte{10, 0, 0, byte(link % 3)})
		c.Links = append(c.Links, LinkState{ID: id})
		if link%2 == 1 {
			c.Options = append(c.Options, Option{Link: link})
		}
		for asked := range link + 1 {
			want := NoLink
			if asked%2 == 1 {
				want = asked
			}
			if got := c.optionAt(c.Links[asked].ID); got != want {
				t.Fatalf("among %d options, got link %d for %d", len(c.Options), got, asked)
			}
		}
	}
}
