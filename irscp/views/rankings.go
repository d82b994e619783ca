package views

import (
	"time"

	"github.com/irscp/irscp/ranking"
)

// Ranking is one version of a ranking in full. Its JSON can be put back as it is.
type Ranking struct {
	Name     string           `json:"name"`
	Revision ranking.Revision `json:"revision"`
	Updated  time.Time        `json:"updated"`
	Expires  time.Time        `json:"expires,omitzero"`
	ranking.Document
}

// Summary is one version of a ranking, without its rules.
type Summary struct {
	Name        string           `json:"name"`
	Revision    ranking.Revision `json:"revision,omitempty" doc:"Absent from the result of a dry run."`
	Updated     time.Time        `json:"updated,omitzero"`
	Expires     time.Time        `json:"expires,omitzero"`
	Priority    int              `json:"priority"`
	TTL         ranking.Duration `json:"ttl,omitempty"`
	RuleCount   int              `json:"rule_count"`
	PrefixCount int              `json:"prefix_count"`
	Deleted     bool             `json:"deleted,omitempty" doc:"In a history: the ranking was deleted or expired here. In a dry run: it would be."`
	Author      string           `json:"author,omitempty" doc:"Who made the write."`
}

// RankingList holds the current rankings, in order of name.
type RankingList struct {
	Rankings   []Summary   `json:"rankings" nullable:"false"`
	Suspension *Suspension `json:"suspension,omitempty" doc:"Present while none of them is in force."`
	Time       time.Time   `json:"time,omitzero" doc:"The server's clock, to tell their ages by, if there are any."`
	Routers    string      `json:"routers,omitempty" doc:"With them, a digest of the names and addresses of the PEs and egresses."`
}

// History holds the versions and deletions of a ranking that are still kept, newest first.
type History struct {
	Versions []Summary `json:"versions" nullable:"false"`
}

// Outcome is the result of putting a ranking or rolling it back, or of a dry run of deleting it.
type Outcome struct {
	Summary
	Created   bool             `json:"created" doc:"No ranking had this name."`
	Restored  ranking.Revision `json:"restored,omitempty" doc:"The revision that a rollback went back to."`
	DryRun    bool             `json:"dry_run,omitempty" doc:"Nothing was changed."`
	Changes   []ranking.Change `json:"changes,omitempty" doc:"In a dry run: how the ranking would differ from the current one."`
	Preview   *Preview         `json:"preview,omitempty" doc:"In a dry run: what would move."`
	Suspended bool             `json:"suspended,omitempty" doc:"All rankings are suspended: this one moves nothing until they are resumed."`
	Routers   string           `json:"routers,omitempty" doc:"After a put: the list's digest, for the routers that its names stood for."`
}

// WriteOptions qualify a write to the store.
type WriteOptions struct {
	// If makes the write fail with ReasonPrecondition unless it holds.
	If ranking.Condition
	// DryRun changes nothing, and reports what would move.
	DryRun bool
	// List has the dry run of a ranking name all the prefixes.
	List Listing
	// Format is the notation of the text that a client puts. By default the server recognises it.
	Format ranking.Format
	// Force passes over the network's max_moves.
	Force bool
}

// RankingDiff is what differs in meaning between two versions of a ranking.
type RankingDiff struct {
	Changes []ranking.Change `json:"changes" nullable:"false"`
}

// Repair is the consistent ranking nearest to one that was given.
type Repair struct {
	Ranking ranking.Document `json:"ranking" doc:"It can be put as it is."`
	Changes []ranking.Change `json:"changes" nullable:"false" doc:"Empty if the ranking was consistent."`
}
