package rollout_test

import (
	"testing"

	"github.com/irscp/irscp/irscp/internal/rollout"
)

// The model test shows that pacing prevents loops. These are the cases that it does not reach.
func TestAdoption(t *testing.T) {
	behind, level := rollout.Progress{Stored: 5, Applied: 5}, rollout.Progress{Stored: 6, Applied: 5}
	amended := rollout.Progress{Stored: 5, StoredAmendments: 1, Applied: 5}
	for name, c := range map[string]struct {
		facts rollout.Facts
		want  rollout.Action
	}{
		"all have read it": {rollout.Facts{Stored: 6, Peers: []rollout.Progress{level}}, rollout.Adopt},
		"one cannot read the store": {
			rollout.Facts{Stored: 6, Peers: []rollout.Progress{level, behind}}, rollout.Wait,
		},
		"another has gone ahead": {
			rollout.Facts{Stored: 6, Peers: []rollout.Progress{behind, {Stored: 6, Applied: 6}}}, rollout.Adopt,
		},
		"this one has sent no routes": {
			rollout.Facts{Stored: 6, Starting: true, Peers: []rollout.Progress{behind}}, rollout.Adopt,
		},
		"one lacks the amendment": {
			rollout.Facts{Stored: 5, Amendments: 1, Peers: []rollout.Progress{behind}}, rollout.Wait,
		},
		"all have the amendment": {
			rollout.Facts{Stored: 5, Amendments: 1, Peers: []rollout.Progress{amended}}, rollout.Adopt,
		},
		"a reload has moved a CE": {
			rollout.Facts{Stored: 5, Refitted: true, Peers: []rollout.Progress{behind}}, rollout.Adopt,
		},
		"the store has been restored": {rollout.Facts{Stored: 4, Peers: []rollout.Progress{behind}}, rollout.Adopt},
		"another finishes its rollout": {
			rollout.Facts{Stored: 6, Peers: []rollout.Progress{{Stored: 6, Applied: 5, Holding: true}}}, rollout.Wait,
		},
	} {
		var pacer rollout.Pacer
		pacer.Adopted(rollout.Version{Revision: 5}, rollout.Ordinary)
		if got, _, _ := pacer.Next(c.facts); got != c.want {
			t.Errorf("%s: got action %d, want %d", name, got, c.want)
		}
	}
}
