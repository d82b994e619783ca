package bench

import (
	"slices"
	"testing"
)

func testFailover(t *testing.T, o Options) {
	report, err := Failover(t.Context(), o)
	mustReport(t, report, err, "16 dry runs, given up")
	if !slices.ContainsFunc(report.Cases, func(c FailoverCase) bool { return c.Answered > 0 }) {
		t.Errorf("got %+v", report.Cases)
	}
}

func testDryRuns(t *testing.T, o Options) {
	report, err := DryRuns(t.Context(), o)
	mustReport(t, report, err, "beside 3,000 ranked")
	if report.Before == 0 || report.Peak == 0 {
		t.Errorf("got %+v", report)
	}
}

func testStatus(t *testing.T, o Options) {
	report, err := Status(t.Context(), o)
	mustReport(t, report, err, "/v1/status")
	for _, call := range report.Calls {
		if call.Count == 0 {
			t.Errorf("%s was never answered", call.Path)
		}
	}
}
