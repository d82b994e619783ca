package interop_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/irscp/irscp/integration/internal/check"
	"github.com/irscp/irscp/integration/internal/hosts"
	"github.com/irscp/irscp/integration/internal/learning"
	"github.com/irscp/irscp/integration/internal/need"
	"github.com/irscp/irscp/integration/internal/testbed"
)

func TestLearningFromFRRByBMPAlone(t *testing.T) {
	if !isolatedForRouters(t) {
		return
	}
	nyc, _, acmeHost, _ := wireRouters(t)
	b := learning.Bed{T: t, Bed: testbed.StartAsWritten(t, `asn: 64500
mode: shadow
startup_wait: 1h
servers: [{name: s1, address: 192.0.2.10, bmp: "192.0.2.10:11019"}]
pes: [{name: nyc, address: 192.0.2.1, address6: "2001:db8::1", bmp_address: 100.64.1.1, passive: true}]
ces: [{name: acme, address: 198.51.100.1, asn: 64601, pe: nyc, role: customer}]
`)}
	pe := hosts.StartFRR(nyc, fmt.Sprintf(`ip prefix-list refused seq 5 permit %s
route-map from-acme deny 10
 match ip address prefix-list refused
route-map from-acme permit 20
router bgp 64500
 bgp router-id 192.0.2.1
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 198.51.100.1 remote-as 64601
 address-family ipv4 unicast
  network 10.1.0.0/16
  neighbor 198.51.100.1 route-map from-acme in
  neighbor 198.51.100.1 soft-reconfiguration inbound
 exit-address-family
 address-family ipv6 unicast
  network 2001:db8:1000::/36
  neighbor 198.51.100.1 activate
 exit-address-family
`, unranked), "-M", "bmp")
	acme := hosts.StartBIRD(acmeHost, adoptedCE("198.51.100.", "2001:db8:a::", 64601, onlyAcme, false))
	nyc.AwaitForwarding(true, shared4, shared6)
	_, err := pe.Vtysh("-c", "configure", "-c", "router bgp 64500", "-c", "bmp targets irscp",
		"-c", "bmp monitor ipv4 unicast pre-policy", "-c", "bmp monitor ipv4 unicast post-policy", "-c",
		"bmp monitor ipv6 unicast post-policy",
		"-c", "bmp connect 192.0.2.10 port 11019 min-retry 100 max-retry 200")
	check.NoError(t, err)

	b.AwaitConverged()
	b.ExpectCE("acme", "established 3 [learned-by-bmp-post-policy]")
	b.ExpectKnown(shared4, "acme [64601]")
	b.ExpectKnown(shared6, "acme [64601]")
	b.ExpectKnown("10.1.0.0/16", "nyc []")
	b.ExpectKnown("2001:db8:1000::/36", "nyc []")
	b.ExpectComparison("nyc", "inferred: 5 same, 5 inferred")
	acme.Must("birdc", "-s", acme.Socket, "disable own")
	b.ExpectKnown(onlyAcme)
	acme.Must("birdc", "-s", acme.Socket, "enable own")
	b.ExpectKnown(onlyAcme, "acme [64601]")
	acme.Must("birdc", "-s", acme.Socket, "disable isp")
	b.ExpectCE("acme", "idle 0 []")
	b.ExpectWarnings()
}

// FRR's BMP has a path with two ASes too many, and neither the local preference nor the community.
func TestFRRsSessionCompletesWhatItsBMPSaysOfALocalASPeer(t *testing.T) {
	if !isolatedForRouters(t) {
		return
	}
	nyc, _, acmeHost, _ := wireRouters(t)
	b := learning.Bed{T: t, Bed: testbed.StartAsWritten(t, `asn: 64500
mode: shadow
startup_wait: 0s
servers: [{name: s1, address: 192.0.2.10, bmp: "192.0.2.10:11019"}]
pes: [{name: nyc, address: 192.0.2.1, bmp_address: 100.64.1.1, passive: true}]
ces: [{name: acme, address: 198.51.100.1, asn: 64601, pe: nyc, role: customer}]
`)}
	pe := hosts.StartFRR(nyc, `route-map from-acme permit 10
 set local-preference 150
 set community no-export
router bgp 64500
 bgp router-id 192.0.2.1
 no bgp ebgp-requires-policy
 neighbor 198.51.100.1 remote-as 64601
 neighbor 198.51.100.1 local-as 64510
 address-family ipv4 unicast
  neighbor 198.51.100.1 route-map from-acme in
  no neighbor 198.51.100.1 send-community
 exit-address-family
`, "-M", "bmp")
	configure := func(lines ...string) {
		args := []string{"-c", "configure", "-c", "router bgp 64500"}
		for _, line := range lines {
			args = append(args, "-c", line)
		}
		_, err := pe.Vtysh(args...)
		check.NoError(t, err)
	}
	expect := func(want string) {
		need.Eventually(t, func() error {
			explanation, err := b.Server.Explain(t.Context(), b.PE("nyc"), netip.MustParsePrefix(shared4))
			var got string
			for _, c := range explanation.Candidates {
				got += fmt.Sprintf("%s [%s] %d %v", c.EgressName, c.ASPath, c.LocalPref, c.Communities)
			}
			return errors.Join(err, check.Mismatch("the routes", got, want))
		})
	}
	acme := adoptedCE("198.51.100.", "2001:db8:a::", 64601, onlyAcme, false)
	hosts.StartBIRD(acmeHost, strings.Replace(acme, "as 64500", "as 64510", 1))
	nyc.AwaitForwarding(true, shared4)

	configure("bmp targets irscp", "bmp monitor ipv4 unicast post-policy",
		"bmp connect 192.0.2.10 port 11019 min-retry 100 max-retry 200")
	expect("acme [64510 64601] 300 []")
	configure("neighbor 192.0.2.10 remote-as 64500", "neighbor 192.0.2.10 update-source 192.0.2.1",
		"neighbor 192.0.2.10 timers connect 1", "address-family ipv4 unicast",
		"neighbor 192.0.2.10 next-hop-self", "neighbor 192.0.2.10 addpath-tx-all-paths")
	expect("acme [64510 64601] 150 [65535:65281]")
}
