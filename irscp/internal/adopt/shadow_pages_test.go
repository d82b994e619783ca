package adopt

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/irscp/irscp/irscp/internal/core/coretest"
)

// overruling makes IRSCP prefer east2, whatever the router does.
var overruling = coretest.Edit(shadowed, "name: east2,", "name: east2, local_pref: 200,")

// differOn has nyc prefer east for some of the twin's prefixes.
func (s scriptedSession) differOn(prefixes ...int) {
	for _, i := range prefixes {
		s.announce(east.route(100).to(twinPrefix(i)), east2.route(80).to(twinPrefix(i)))
	}
}

func TestLaterPagesShareTheFirstOnesComparisonForAMinute(t *testing.T) {
	for name, c := range map[string]struct {
		between func(*bed)
		want    string
	}{
		"at once":        {func(*bed) {}, "[203.0.116.0/24]"},
		"after a minute": {func(*bed) { time.Sleep(shadowMaxAge + 1) }, "[203.0.115.0/24 203.0.116.0/24]"},
		"after a reload": {func(b *bed) { b.reload(overruling) }, "[203.0.115.0/24 203.0.116.0/24]"},
	} {
		onBed(t, overruling, func(b *bed) {
			session, shadow := b.dial(true), NewShadow(b.learning, noExplainer{})
			session.differOn(0, 1, 3)
			first, err := shadow.Differences(b.t.Context(), b.PE("nyc"), netip.Prefix{}, 1)
			b.Must(err)
			session.withdraw(east.route(100).to(twinPrefix(1)))
			session.differOn(2)
			c.between(b)
			if got := fmt.Sprint(b.pageThrough(shadow, "nyc", first.Next, 1)); got != c.want {
				t.Errorf("%s, the later pages have %s, want %s", name, got, c.want)
			}
		})
	}
}

func TestAComparisonStopsWithItsCaller(t *testing.T) {
	onBed(t, overruling, func(b *bed) {
		b.dial(true).differOn(0)
		shadow := NewShadow(b.learning, noExplainer{})
		ctx, cancel := context.WithCancel(b.t.Context())
		cancel()
		_, ofReport := shadow.Report(ctx)
		_, ofPage := shadow.Differences(ctx, b.PE("nyc"), netip.Prefix{}, 1)
		if !errors.Is(ofReport, context.Canceled) || !errors.Is(ofPage, context.Canceled) {
			t.Errorf("the report ends with %v, and the page with %v", ofReport, ofPage)
		}
	})
}
