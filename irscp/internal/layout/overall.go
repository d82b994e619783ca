package layout

import (
	"math"

	"github.com/irscp/irscp/configs"
)

// overall is what each router's settings need of the whole file. It is worked out once, since to read
// the file again for each router would make a start or a reload take the square of its length.
type overall struct {
	hasFullMode, hasOverlay, hasBackupPaths bool
	// aboveEveryCE is a local preference higher than any which the file gives a CE's route, if there is one.
	aboveEveryCE uint32
	// upstreams says, by the name of a PE and then by AS, whether that meets the PE never as its customer.
	upstreams map[string]map[uint32]bool
}

func overallOf(config *configs.Network) overall {
	o := overall{hasFullMode: config.HasFullMode(), upstreams: map[string]map[uint32]bool{}}
	for i := range config.PEs {
		pe := &config.PEs[i]
		o.hasOverlay = o.hasOverlay || pe.Mode == configs.Overlay
		o.hasBackupPaths = o.hasBackupPaths || pe.BackupPath
		o.upstreams[pe.Name] = map[uint32]bool{}
	}
	highest := config.Latency.Neutral.LocalPref
	for i := range config.CEs {
		ce := &config.CEs[i]
		highest = max(highest, ce.LocalPref)
		upstream, met := o.upstreams[ce.PE][ce.ASN]
		o.upstreams[ce.PE][ce.ASN] = ce.Role != configs.Customer && (upstream || !met)
	}
	for _, named := range config.Policies {
		for _, term := range named.Terms {
			if term.LocalPref != nil {
				highest = max(highest, *term.LocalPref)
			}
		}
	}
	o.aboveEveryCE = min(highest, math.MaxUint32-1) + 1
	return o
}

// HasFullMode is that of the network file.
func (l *Layout) HasFullMode() bool { return l.overall.hasFullMode }

// HasOverlay reports whether some PE is in overlay mode.
func (l *Layout) HasOverlay() bool { return l.overall.hasOverlay }

// KeepsRoutes reports whether a PE is asked to keep a lost server's routes. One that runs plain BGP is better off
// without them, unless they are its only way to the PEs in full mode, and it has no other server to send them.
func (l *Layout) KeepsRoutes(pe *configs.PE) bool {
	dependent := pe.Mode == configs.Overlay && len(pe.Servers) == 1 && l.HasFullMode()
	return l.Config.GracefulRestart.Enabled && (!pe.Mode.Learns() || dependent)
}
