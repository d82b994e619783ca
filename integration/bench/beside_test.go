package bench

import "testing"

func testBeside(t *testing.T, o Options) {
	report, err := Beside(t.Context(), o)
	mustReport(t, report, err, "suspension  10,000")
}
