package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
)

const (
	// loadingRate is how many prefixes a second the loading PE takes.
	loadingRate = 15_000
	// loadingBuffer is how much it reads at once.
	loadingBuffer = 16 << 10
	// loadedPart is the share of the table that it holds when a change is made, as one in so many.
	loadedPart = 20
)

// LoadingReport is how long planned changes and a discard take while one PE loads its table.
type LoadingReport struct {
	Machine  Machine  `json:"machine"`
	Workload Workload `json:"workload"`
	// Ranked is how many prefixes the changes move.
	Ranked       int             `json:"ranked"`
	RolloutDelay float64         `json:"rollout_delay_seconds"`
	Changes      []LoadingChange `json:"changes"`
}

// LoadingChange is one change, made three times.
type LoadingChange struct {
	Name string `json:"name"`
	// Quiet runs from the start of the call until every PE has followed.
	Quiet float64 `json:"quiet_seconds"`
	// Bystander is beside a loading PE that has no exit, and Exit beside one that the traffic leaves or moves to.
	Bystander Followed `json:"bystander"`
	Exit      Followed `json:"exit"`
}

// Followed is the time from the start of a call until the PEs have followed it.
type Followed struct {
	Others float64 `json:"others_seconds"`
	// Loading is for the loading PE, which need have no route to a prefix unless that is discarded.
	Loading float64 `json:"loading_seconds"`
}

// Loading puts a ranking of 1,000 prefixes, suspends it, drains its exit and discards its prefixes. It does so while
// all is quiet, and while one of 6 PEs loads a table of 450,000 prefixes at 15,000 a second.
func Loading(ctx context.Context, o Options) (*LoadingReport, error) {
	w := Workload{Feeds: 3, Prefixes: o.prefixes(450_000), PEs: 6}
	s := newSteering(w, o.prefixes(1000))
	n := w.network()
	n.rolloutDelay, n.discards = time.Duration(cmp.Or(o.Scale, 1)*float64(time.Second)), true
	report := &LoadingReport{
		Machine: thisMachine(), Workload: w, Ranked: len(s.ranked), RolloutDelay: n.rolloutDelay.Seconds(),
	}
	err := o.withRig(ctx, IRSCP, s.table, n, func(r *rig) error {
		if err := s.start(r); err != nil {
			return err
		}
		return report.run(s)
	})
	return report, err
}

func (report *LoadingReport) run(s *steering) error {
	const nobody, exit = -1, 0
	bystander := len(s.pes) - 1
	var rounds [][]Followed
	for _, loader := range []int{nobody, bystander, exit} {
		var round []Followed
		for _, change := range s.changes() {
			s.say("round %d of 3: %s", len(rounds)+1, change.name)
			followed, err := s.timeChange(change, loader)
			if err != nil {
				return fmt.Errorf("%s: %w", change.name, err)
			}
			round = append(round, followed)
		}
		rounds = append(rounds, round)
	}
	for i, change := range s.changes() {
		report.Changes = append(report.Changes, LoadingChange{
			Name: change.name, Quiet: rounds[0][i].Others, Bystander: rounds[1][i], Exit: rounds[2][i],
		})
	}
	return nil
}

// timeChange makes a change while a PE loads, unless loader is negative. It leaves all ready for the next change.
func (s *steering) timeChange(c steeringChange, loader int) (followed Followed, err error) {
	hurry := func() {}
	if loader >= 0 {
		hurry, err = s.reconnect(loader)
		if err != nil {
			return followed, err
		}
	}
	began := time.Now()
	s.expectExits(c.exits)
	if err := c.make(); err != nil {
		return followed, err
	}
	err = s.until(time.Millisecond, func() (missing string) {
		others := true
		for pe, receiver := range s.receivers {
			others = others && (pe == loader || s.follows(receiver, false))
		}
		if others && followed.Others == 0 {
			followed.Others = time.Since(began).Seconds()
		}
		if !others || loader >= 0 && !s.follows(s.receivers[loader], c.exits(loader) != stranger) {
			return "some PE has not followed"
		}
		return ""
	})
	followed.Loading = time.Since(began).Seconds()
	hurry()
	if err != nil {
		return followed, err
	}
	if err := s.settle(); err != nil {
		return followed, err
	}
	return followed, c.then()
}

// follows reports whether a PE holds what it should of the ranked prefixes, or else nothing if it may lack them.
func (s *steering) follows(r *receiver, mayLack bool) (follows bool) {
	r.locked(func() {
		follows = !slices.ContainsFunc(s.ranked, func(i int) bool {
			return !r.wanted.accepts(i, r.held[i]) && (!mayLack || r.held[i] != noRoute)
		})
	})
	return follows
}

// reconnect replaces a PE's session with one that reads at loadingRate until hurry is called.
// It returns once the PE has loaded a part of the table, and the others hold all that they should.
func (s *steering) reconnect(pe int) (hurry func(), err error) {
	before, receiver := s.receivers[pe], newReceiver(s.pes[pe].name, s.table)
	receiver.expect(before.wanted)
	if err := before.session.Close(); err != nil {
		return nil, err
	}
	slow, hurry := context.WithCancel(s.ctx)
	var began time.Time
	s.readBuffer, s.receivers[pe] = loadingBuffer, receiver
	receiver.session, err = s.openRouter(s.pes[pe], func(messages []byte) error {
		if receiver.updates == 0 {
			began = time.Now()
		}
		select {
		case <-time.After(time.Until(began.Add(time.Duration(receiver.updates) * time.Second / loadingRate))):
		case <-slow.Done():
		}
		return receiver.take(messages)
	})
	if err != nil {
		return hurry, err
	}
	return hurry, s.until(5*time.Millisecond, func() string {
		for _, r := range s.receivers {
			wrong, _ := r.state()
			if r != receiver && wrong > 0 || wrong > s.table.Prefixes-s.table.Prefixes/loadedPart {
				return fmt.Sprintf("%s has %d routes wrong or missing", r.name, wrong)
			}
		}
		return ""
	})
}

// Text returns a row for each change and loading PE.
func (report *LoadingReport) Text() string {
	rows := [][]string{{"change", "the loading PE", "quiet", "the others follow", "÷ quiet", "all follow"}}
	for _, c := range report.Changes {
		row := func(role string, f Followed) []string {
			ratio := fmt.Sprintf("%.1f", f.Others/c.Quiet)
			return []string{c.Name, role, seconds(c.Quiet), seconds(f.Others), ratio, seconds(f.Loading)}
		}
		rows = append(rows, row("has no exit", c.Bystander), row("is the usual exit", c.Exit))
	}
	return fmt.Sprintf("%v, of which one loads %s a second\n%s\nEach change moves %s prefixes, and rollout_delay is %s. "+
		"On %v.\n", report.Workload, grouped(loadingRate), tabulate(rows), grouped(report.Ranked),
		seconds(report.RolloutDelay), report.Machine)
}
