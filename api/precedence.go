package api

import (
	"net/http"
	"strconv"

	"github.com/irscp/irscp/api/internal/limit"
)

// The classes of call, in rising order of precedence. Each has rates, memory and turns of its own,
// so that no number of calls in one holds up another. A higher one takes a connection from a lower.
const (
	classQuestion limit.Class = iota
	classBackup
	// classOtherWrite has link reports, topologies, readings, gates and reloads.
	classOtherWrite
	classRankingWrite
	// classEmergency has the suspension, drains and discards.
	classEmergency
	classCount
)

func classOf(r *http.Request, route route, n need) limit.Class {
	if route.pattern == backupPath || route.pattern == restorePath {
		return classBackup
	}
	dryRun, _ := strconv.ParseBool(r.URL.Query().Get("dry_run")) // a bad value is refused later
	if dryRun || onlyReads(route.method) || n == needRead {
		return classQuestion
	}
	switch route.pattern {
	case suspensionPath, drainPath, discardPath:
		return classEmergency
	case rankingPath, rollbackPath:
		return classRankingWrite
	}
	return classOtherWrite
}

// rates is one caller's, for each class.
type rates [classCount]limit.Rate

func newRates(perSecond int) (r rates) {
	for class := range r {
		r[class] = limit.NewRate(perSecond, perSecond*burstSeconds)
	}
	return r
}
