// Package decision holds the routing rules: given the state of the network, the rankings and the routes to one
// prefix, it says which egress each PE takes, and why. Routing, explain, dry runs, drains, backup paths and what-if
// all ask [Decider.Decide], so a rule is written here once. docs/concepts.md states the rules for users.
//
// A decision has two halves, so that a table of a million prefixes need not make a million choices for each PE:
//
//  1. Decide compares the routes' attributes (egress_set.go), finds the rule (rule.go) or the decision module that
//     applies, and leaves a [Shortlist]. This half is the same for all PEs, and runs for each prefix. A few prefixes
//     need a second look: for a route with NO_ADVERTISE (no_advertise.go), or for a drain that leads to blackhole
//     (drain.go). Where routers run plain BGP (plain.go), it also finds whether overrides are safe (obstacle.go,
//     unheard.go) and needed (needless.go).
//  2. [Network.Choose] gives each PE's choice from a Shortlist (choice.go, and scored.go for a decision module).
//     It reads no route, so all prefixes with equal shortlists can share its [Outcome].
//
// [Decision.Explain] runs the second half for one PE, and keeps the reasons that both halves gave.
//
// A new rule must keep four promises to the callers that save work:
//
//   - [Shortlist.AppendKey] holds all that the second half reads of a prefix;
//   - [Classifier.AppendKey], [ComparesAlike] and [PartedByMED] cover all that the first half reads of a route;
//   - the [Scope] is EgressSetOnly only if no route outside the egress set can bear on the decision, and
//     [Network.Reapply] then gives what Decide would;
//   - a shortlist is Contingent if the loss of a route that is no option, and that no PE originates, can change it.
//
// The package has no I/O, clock, goroutine or table, and changes none of its arguments. Many goroutines may share
// a Network that nobody changes. A Decider, Cache or Classifier is working memory for one goroutine.
package decision
