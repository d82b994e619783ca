package bench

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/irscp/irscp/api/client"
)

// rule has an order of all the feeds for each PE of a network, the remote ones last.
type rule [][]feed

// randomRule gives each PE an order of its own. It is consistent, because a PE
// lists its own egresses first, and all agree on the order of one PE's egresses.
func (n network) randomRule(random *rand.Rand) (orders rule) {
	pes := slices.Concat(n.pes, n.remotePEs)
	at := map[string][]feed{}
	for _, f := range random.Perm(len(n.feeds)) {
		at[n.feeds[f].pe.name] = append(at[n.feeds[f].pe.name], feed(f))
	}
	for own, pe := range pes {
		order := append(make([]feed, 0, len(n.feeds)), at[pe.name]...)
		for _, other := range random.Perm(len(pes)) {
			if other != own {
				order = append(order, at[pes[other].name]...)
			}
		}
		orders = append(orders, order)
	}
	return orders
}

// writeRule adds a rule in the text notation, for every step-th IPv4 prefix from first to before end.
func (n network) writeRule(b *bytes.Buffer, orders rule, first, end, step int) {
	b.WriteString("rank {\nprefix {")
	for i := firstIPv4 + first; i < firstIPv4+end; i += step {
		fmt.Fprintf(b, " %d.%d.%d.0/24", i>>16, byte(i>>8), byte(i))
	}
	b.WriteString(" }\n")
	n.writeOrders(b, orders)
}

// writeOrders ends a rule whose prefixes have been written.
func (n network) writeOrders(b *bytes.Buffer, orders rule) {
	for i, pe := range slices.Concat(n.pes, n.remotePEs) {
		b.WriteString("pe { " + pe.name + " } egresses {")
		for _, f := range orders[i] {
			b.WriteByte(' ')
			b.WriteString(n.feeds[f].name)
		}
		b.WriteString(" }\n")
	}
	b.WriteString("}\n")
}

// put returns once the ranking is stored, which may be before it is in force.
func (s *server) put(name string, text []byte) error {
	if _, err := s.PutRankingText(s.rig.ctx, name, text, client.WriteOptions{}); err != nil {
		return fmt.Errorf("putting the ranking %s: %w", name, err)
	}
	return nil
}

func (s *server) awaitRankings(count int) error {
	return s.awaitMetrics(func(metrics map[string]float64) string {
		if have := int(metrics["irscp_rankings"]); have != count {
			return fmt.Sprintf("%d of %d rankings are in force", have, count)
		}
		return ""
	})
}
