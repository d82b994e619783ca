package bench

import (
	"testing"

	"github.com/irscp/irscp/integration/internal/need"
)

func testWriters(t *testing.T, o Options) {
	need.Program(t, "etcd")
	report, err := Writers(t.Context(), o)
	mustReport(t, report, err, "etcd, 3 servers")
	for _, c := range report.Cases {
		if c.Rate == 0 || c.Suspensions == 0 || c.Refused+c.SuspensionsRefused > 0 {
			t.Errorf("got %+v", c)
		}
	}
}

func testPatch(t *testing.T, o Options) {
	need.Program(t, "etcd")
	report, err := Patch(t.Context(), o)
	mustReport(t, report, err, "renewal")
	for _, c := range report.Cases {
		if c.Storage.Etcd != (c.Change.Bytes > 0 && c.EtcdFile > 0) {
			t.Errorf("got %+v", c)
		}
	}
}

func testVersions(t *testing.T, o Options) {
	need.Program(t, "etcd")
	report, err := Versions(t.Context(), o)
	mustReport(t, report, err, "33 versions of 1,000 prefixes")
}
