package control

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/irscp/irscp/irscp/internal/core/coretest"
)

// refuse does what the API does when it refuses a renewal of the ranking r.
func refuse(t *testing.T, c *Control) {
	t.Helper()
	record, expiring := c.Expiring("r")
	if !expiring {
		t.Fatal("the ranking is gone")
	}
	c.Reprieve(record, time.Hour)
}

func TestARankingLastsOneTTLPastItsLastRefusedRenewal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 0s")
		put(t, c, b.Ranking("r", dest, "west, east", "ttl: 1m"))
		for range 10 {
			coretest.Pass(59 * time.Second)
			refuse(t, c)
		}
		coretest.Pass(time.Minute)
		b.ExpectExit("nyc", dest, "west")
		coretest.Pass(maxReprieveSlack)
		b.ExpectExit("nyc", dest, "east")
	})
}

func TestAReprieveIsForOneVersion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, c := start(t, "rollout_delay: 0s")
		put(t, c, b.Ranking("r", dest, "west, east", "ttl: 1h"))
		coretest.Pass(time.Second)
		refuse(t, c)
		put(t, c, b.Ranking("r", dest, "west, east", "ttl: 1m"))
		coretest.Pass(time.Minute)
		b.ExpectExit("nyc", dest, "east")
	})
}

func TestRefusedRenewalsCarryARankingThroughALongOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &fillable{Store: openStore(t)}
		b, c := runOn(t, store, "")
		put(t, c, b.Ranking("r", dest, "west, east", "ttl: 1m"))
		store.full.Store(true)
		for range 2 * holdPastTTL / time.Minute {
			coretest.Pass(time.Minute)
			refuse(t, c)
		}
		b.ExpectExit("nyc", dest, "west")
		coretest.Pass(time.Minute + maxReprieveSlack + storeRetry)
		b.ExpectExit("nyc", dest, "east")
	})
}

func TestAReprieveHoldsAtAnotherServerAndAfterARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, dir := openStore(t), t.TempDir()
		b, c := runOn(t, store, dir)
		otherBed, other := runOn(t, store, "")
		put(t, c, b.Ranking("r", dest, "west, east", "ttl: 1m"))
		coretest.Pass(50 * time.Second)
		refuse(t, c)
		b.Must(other.ReceiveReprieves(c.reprieves.encode()))
		coretest.Pass(50 * time.Second)
		otherBed.ExpectExit("nyc", dest, "west")

		restarted, _ := runOn(t, store, dir)
		restarted.ExpectExit("nyc", dest, "west")
		coretest.Pass(10*time.Second + maxReprieveSlack)
		restarted.ExpectExit("nyc", dest, "east")
	})
}
