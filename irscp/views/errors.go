package views

import "errors"

// ErrNotServed reports a question about a PE that another server decides for.
var ErrNotServed = errors.New("the PE does not peer with this server")

// ErrNoNeighbor reports a question about a router whose routes this server does not hear.
var ErrNoNeighbor = errors.New("no such router peers with this server")

// ErrSharedAddress refuses an address in place of a name, where it is that of CEs at several PEs.
var ErrSharedAddress = errors.New("several CEs have that address")

// ErrNotHeard refuses to list the neighbours of a PE that does not report them to this server.
var ErrNotHeard = errors.New("this server's network file has the PE in full mode, or gives it other servers")

// ErrExportUnknown refuses to say what a CE is sent whose session is with its PE.
var ErrExportUnknown = errors.New(
	"the CE peers with its PE, which is in shadow or overlay mode, so only that router knows what it sends the CE")

// ErrNotLearning refuses a comparison with a PE in full mode.
var ErrNotLearning = errors.New("the PE is in full mode, so it makes no choices of its own")

// ErrNoJournal refuses a question about the past at a server whose journal is switched off.
var ErrNoJournal = errors.New("the server's journal is switched off")

// ErrTooManyPrefixes refuses a question whose answer would be too large.
var ErrTooManyPrefixes = errors.New("the matches cover more than 2,000,000 prefixes")

// ErrBusy is wrapped by the error for a costly question that has not got its turn.
var ErrBusy = errors.New("the server is busy")

// ErrTooManyDumps refuses a dump while MaxDumps are under way.
var ErrTooManyDumps = errors.New("the server is already writing as many dumps as it will at one time")

// ErrNoSharedStore refuses a write that only one of several servers would see.
var ErrNoSharedStore = errors.New(
	"the network has several servers but no store.etcd, so they could not all follow a ranking")

// ErrNeedsRestart refuses a network file that changes what a running server cannot.
var ErrNeedsRestart = errors.New("the change needs a restart")

// ErrOtherPushLeads is wrapped by the error for a pushed topology that would only take turns with another's.
var ErrOtherPushLeads = errors.New("another topology stays in force")

// ErrNotSaved is wrapped by the error for a topology or a link report that a server's disk has not taken.
var ErrNotSaved = errors.New("a change is in force, but would be lost in a restart until the server can save it")

// ErrNotRunning refuses a reload before Run has begun to listen, or once it is ending.
var ErrNotRunning = errors.New("the server is starting or stopping")

// ErrNoSource refuses to read the network file again at a server that was given no Options.Source.
var ErrNoSource = errors.New("the server was not started from a file")

// ErrTooManyWatches refuses a route watch while MaxWatches are under way.
var ErrTooManyWatches = errors.New("the server already has as many route watches as it will serve at one time")

// ErrStopping ends a route watch.
var ErrStopping = errors.New("the server is stopping")
