// Package kit is what an IRSCP application is built from. An application reads routes or measurements through the
// API, and owns one ranking. The kit deals with what all of them must survive: servers that fail or have just started,
// a second instance, and the application's own death. It links nothing of the server.
//
// # Servers
//
// [Connect] returns the network's [Servers]. [Ask] makes a call at the one that answered last, and turns to the next
// if that fails:
//
//	servers, err := kit.Connect(kit.Options{APIs: []string{"https://s1:8080", "https://s2:8080"}})
//	links, err := kit.Ask(ctx, servers, (*client.Client).Links)
//
// # The lease
//
// A [Lease] owns a ranking that has a time to live, so the network returns to plain BGP when the application dies.
// Of several instances, the one that wrote last is active. The others get [ErrStandby] until its renewals stop, and
// then one takes over. They need no contact with each other. There are two ways to write:
//
//   - [Lease.Hold] says what the ranking should be. It suits a ranking that follows from the routes alone, and writes
//     only when that has changed or is due for renewal.
//   - [Lease.Put] takes one step from the ranking in force. It suits a controller, whose plan is good only for the
//     moment at which it was made.
//
// Both take the whole ranking. Over a version that it wrote itself, the lease sends a patch if that is shorter.
//
// [Lease.Keep] renews the ranking in the background, for an application that may be too busy to.
//
// # What drives an application
//
// One that reacts to routes uses a [Follower], which watches one server after another and begins each from an empty
// table. One that acts on measurements uses a [Runner], which runs a [Cycle] at each interval, keeps the lease between
// them, and logs what changes.
//
// # Orders
//
// A server refuses a ranking that could deflect traffic. One order for all PEs is always safe. For orders that follow
// distance, [Map.CompareNear] sorts the exits as hot potato would at each PE, and [Map.Rule] writes the result.
//
// Servers and a Lease are safe for concurrent use. The functions given to a Follower or a Runner are called one at a
// time, from the goroutine that called Run, and no goroutine outlasts that call.
package kit
