package adopt

import (
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/internal/adopt/learned"
	"github.com/irscp/irscp/irscp/internal/core"
	"github.com/irscp/irscp/irscp/internal/decision"
	"github.com/irscp/irscp/irscp/internal/layout"
	"github.com/irscp/irscp/irscp/internal/policy"
	"github.com/irscp/irscp/irscp/internal/startup"
	"github.com/irscp/irscp/irscp/internal/wire"
)

// learnerSlice is the number of a learner's prefixes that are visited under the core's lock at a time.
const learnerSlice = 1024

// learner hears one PE. It holds what each of the PE's means says, combines that into the routes which the router
// has, and files each of those under an Adj-RIB-In.
type learner struct {
	learning *Learning
	core     Core
	// link is the PE's own egress.
	link decision.Link
	// openBMP counts the open BMP connections, and acceptedBMP all that there have been.
	openBMP     atomic.Int32
	acceptedBMP atomic.Uint64

	// mu is held while anything is learned, across whole sweeps. It comes before an Adj-RIB-In's lock, and the core's.
	mu sync.Mutex
	// roster is the one that the next five follow. With no pe in it, the learner has retired.
	roster    *roster
	directory *learned.Directory
	pe        *reported
	// routers has the PE, its CEs, and last its stand-in. byAddress has the CEs.
	routers    []*reported
	byAddress  map[netip.Addr]*reported
	recipients *recipients
	session    *Session       // nil unless it is established
	bmp        *bmpConnection // nil unless BMP is connected
	lastBMP    bmpEnding
	// strays has the last route of each kind whose CE could not be told.
	strays map[decision.Link]stray
	// hadStrangers is true once the stand-in has had a route.
	hadStrangers bool
	// dropsInvalid is true if the server may have rejected, by RPKI, a route that the router uses.
	dropsInvalid bool
	hearing      [len(wire.AllFamilies)]hearing
	// overflowing counts the routers that have more routes than max_prefixes.
	overflowing            int
	toAnnounce, toWithdraw waitList
	before, after          filer

	// Changing these takes the core's lock too, so either is enough to read them.
	table  *learned.Table
	filing filing
	// heard is true once the PE's first table has come, and arrival follows its size.
	heard   bool
	arrival startup.Arrival
	status  learnerStatus
	// These three are for a sight. routerIDs is by the address of an eBGP peer.
	marking   marking
	ibgp      ibgpView
	routerIDs map[netip.Addr]netip.Addr
}

// stray describes a route whose CE could not be told.
type stray struct {
	nextHop netip.Addr
	firstAS uint32
}

func newLearner(g *Learning, link decision.Link) *learner {
	l := &learner{learning: g, core: g.core, link: link, table: learned.NewTable(), strays: map[decision.Link]stray{}}
	l.recipients, l.routerIDs = new(recipients), map[netip.Addr]netip.Addr{}
	l.filing = l.presentFiling()
	return l
}

func (l *learner) layout() *layout.Layout { return l.roster.layout }

// do runs work under the learner's lock and the layout in force, and then passes on what it has learned.
func (l *learner) do(work func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.core.Stopping() {
		return
	}
	l.followRoster()
	work()
	l.settle()
}

// settle brings the Adj-RIBs-In into line with what has been learned.
func (l *learner) settle() {
	if l.session != nil {
		l.session.noteFinished()
	}
	if l.bmp != nil {
		l.bmp.noteFinished()
	}
	l.refile(revision{})
	l.flush()
	l.overflowing = 0
	for _, r := range l.routers {
		r.review()
		if !r.overflowed.at.IsZero() {
			l.overflowing++
		}
	}
	l.clearCaveats()
	l.noteArrival()
}

// followRoster finds the PE's routers in a new layout, and tells the paths' egresses afresh.
func (l *learner) followRoster() {
	ro := l.learning.roster.Load()
	if ro == l.roster {
		return
	}
	l.roster, l.directory = ro, ro.directory()
	l.listRouters()
	if l.bmp != nil {
		l.bmp.followRoster()
	}
	every := func(learned.Path, wire.Family) bool { return true }
	l.refile(revision{concerns: every, revise: func(path *learned.Path, _ wire.Family) bool {
		if !path.Stream.ByPeer() {
			l.place(path, l.table.Attrs(path.Attrs))
		} else if peer := l.bmp.numbered[path.Peer]; peer != &l.bmp.self {
			path.Egress = peer.egress()
		}
		return true
	}})
}

// listRouters lists those of the roster that no reload has let go of.
func (l *learner) listRouters() {
	current := l.layout()
	l.pe, l.routers, l.byAddress = nil, nil, map[netip.Addr]*reported{}
	l.recipients = &recipients{
		byEgress:     map[decision.Link]*[len(wire.AllFamilies)]*recipient{},
		overridePref: current.Config.Overlay.LocalPref,
	}
	for _, r := range l.roster.byLearner[l] {
		if !r.removed.Load() {
			r.follow(current.Router(r.key), current)
			l.add(r)
		}
	}
}

func (l *learner) add(r *reported) {
	l.routers = append(l.routers, r)
	to, all := &recipient{reported: r, imports: r.imports}, l.recipients
	to.hasIPv4NextHop = r.isCE() && policy.IPv4NextHop(r.router.CE).IsValid()
	switch {
	case r.router.IsPE():
		l.pe, all.overlay = r, r.router.Mode() == configs.Overlay
	case r.router.IsStandIn():
		all.standIn, all.guarded = to, l.layout().HasOverlay() && !l.layout().HasFullMode()
		return
	default:
		l.byAddress[r.router.Address], to.nextHops = r, r.nextHops
	}
	if all.byEgress[r.key.Link] == nil {
		all.byEgress[r.key.Link] = new([len(wire.AllFamilies)]*recipient)
	}
	for family := range r.families.All {
		all.byEgress[r.key.Link][family] = to
	}
}

// remove lets go of routers that a reload removes or resets. The PE may still have a CE's routes, so they go to the
// stand-in first. That goes with its PE.
func (l *learner) remove(leaving []*reported) {
	standIn, withPE := l.recipients.standIn, slices.Contains(leaving, l.pe)
	if withPE && standIn != nil {
		for _, family := range wire.AllFamilies {
			l.loseOwnRoutes(family)
		}
		leaving = append(leaving, standIn.reported)
	}
	for _, r := range leaving {
		r.removed.Store(true)
	}
	if withPE || standIn != nil && slices.ContainsFunc(leaving, (*reported).hasRoutes) {
		l.listRouters()
		l.refile(revision{})
	}
	for _, r := range leaving {
		r.close("")
		if r.router.IsStandIn() { // package peers does this for the routers of the file
			r.adjRIBIn.Remove()
		}
	}
}

// noteArrival tells the start-up wait whether the PE's table has come.
func (l *learner) noteArrival() {
	if l.core.Converged() || l.pe == nil {
		return
	}
	heard := l.tableHasCome()
	l.core.Inspect(func(*core.State) {
		l.heard = heard
		l.arrival.Note(l.table.Len(), l.core.Now())
	})
	if heard {
		l.core.WakeStartup()
	}
}

func (l *learner) tableHasCome() bool {
	session := l.session
	switch {
	case session != nil && session.ended != session.Families:
		return false
	case l.bmp != nil:
		return l.bmp.complete()
	case session == nil:
		return false
	case session.AddPathIn == 0 && l.layout().Self.BMP != "":
		// The session has brought only the best routes, so BMP is probably on its way.
		return !slices.ContainsFunc(l.routers, (*reported).isCE)
	}
	return true
}
