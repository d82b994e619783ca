package main

import (
	"strings"
	"testing"
)

func TestBenchRefusesWrongUsageBeforeItRuns(t *testing.T) {
	for line, complaint := range map[string]string{
		"compare --workload huge":     "small, table, tier1 or tied",
		"compare --daemons quagga":    "choose from",
		"compare --feeds 0":           "1 to 250 feeds",
		"compare --mrt=":              "--mrt is empty",
		"compare --mrt x --ipv6":      "mrt",
		"compare --svg no/such/x.svg": "folder does not exist",
		"compare --runs 0":            "--runs",
		"churn --for 0s":              "--for",
		"soak --rate 0":               "--rate",
		"growth --scale 2":            "--scale",
		"urgent --scale NaN":          "--scale",
		"chart":                       "at least 1",
	} {
		command(t, exitUsage, strings.Fields("bench "+line)...).complains(complaint)
	}
}
