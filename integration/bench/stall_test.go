package bench

import "testing"

func testStall(t *testing.T, o Options) {
	report, err := Stall(t.Context(), o)
	mustReport(t, report, err, "routes moved")
	for _, c := range report.Cases {
		if c.Moved > 0 && c.LongestGap < stallTTL.Seconds() {
			t.Errorf("routes have moved: %+v", c)
		}
	}
	if rateUsedUp := report.Cases[len(report.Cases)-1]; rateUsedUp.Failed == 0 {
		t.Errorf("no renewal was refused: %+v", rateUsedUp)
	}
}
