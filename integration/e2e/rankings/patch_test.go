package rankings_test

import (
	"net/http"
	"testing"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/integration/internal/backbone"
	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/testbed"
)

func TestAPatchMovesItsOwnPrefixesAndNoOthers(t *testing.T) {
	const kept, changed, removed, added = "3.0.0.0/8", "4.0.0.0/8", "5.0.0.0/8", testbed.Dest6
	b := backbone.With(t)
	b.ReloadWith(func(network *configs.Network) { network.MaxMoves = 3 })
	for _, prefix := range []string{kept, changed, removed, added} {
		b.OfferFrom(prefix, "east", "west")
	}
	b.AwaitConverged()
	b.Settle()
	c := b.Controller()
	patch := func(text string, options client.WriteOptions) (client.Outcome, error) {
		return c.PatchRankingText(t.Context(), "te", []byte(text), options)
	}
	west, east := backbone.AllExit("west"), backbone.AllExit("east")
	hotPotato := testbed.Exits{"nyc": "east", "sfo": "west"}
	expect := func(want ...testbed.Exits) {
		t.Helper()
		b.Settle()
		for i, prefix := range []string{kept, changed, removed, added} {
			b.ExpectExits(prefix, want[i])
		}
	}
	c.Put("te", testbed.RankAll(kept+" "+changed+" "+removed, "west"), client.WriteOptions{})
	expect(west, west, west, hotPotato)

	change := testbed.RankAll(changed+" "+added, "east") + "\nremove { " + removed + " }\n"
	_, err := patch(change+testbed.RankAll(kept, "nowhere"), client.WriteOptions{})
	c.Refused(err, client.ReasonInvalid, http.StatusUnprocessableEntity, "nowhere")
	_, err = patch(change+testbed.RankAll(kept, "east"), client.WriteOptions{})
	c.Refused(err, client.ReasonTooManyMoves, http.StatusUnprocessableEntity, "4 prefixes")
	tried, err := patch(change, client.WriteOptions{DryRun: true})
	check.NoError(t, err)
	check.NoError(t, check.Mismatch("the prefixes that would move", tried.Preview.Prefixes, 3))
	expect(west, west, west, hotPotato)

	_, err = patch(change, client.WriteOptions{})
	check.NoError(t, err)
	expect(west, east, hotPotato, east)

	b.Restart()
	b.DialAll()
	for _, prefix := range []string{kept, changed, removed, added} {
		b.OfferFrom(prefix, "east", "west")
	}
	expect(west, east, hotPotato, east)

	c = b.Controller()
	_, err = patch(testbed.RankAll("0.0.0.0/0+ ::/0+", "blackhole")+testbed.RankAll(kept, "east")+
		testbed.RankAll(changed+" "+added, "west"), client.WriteOptions{Force: true})
	check.NoError(t, err)
	expect(east, west, backbone.AllExit(testbed.None), west)
}
