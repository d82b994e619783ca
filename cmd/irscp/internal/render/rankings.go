package render

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/ranking"
)

// Text prints lines, and keeps their ends and tabs.
func Text(w io.Writer, text string) error {
	out := newPage(w).out
	for text != "" {
		end := strings.IndexAny(text, "\n\t")
		if end < 0 {
			end, text = len(text), text+"\n"
		}
		fmt.Fprint(out, usertext.Printable(text[:end]), text[end:end+1])
		text = text[end+1:]
	}
	return out.Flush()
}

// Ranking prints a ranking in a notation, so that it can be edited and applied again.
func Ranking(w io.Writer, r client.Ranking, format ranking.Format) error {
	if format == ranking.JSON {
		return JSON(w, r)
	}
	text, err := r.Encode(format)
	if err != nil {
		return err
	}
	heading := fmt.Sprintf("# %s, revision %d, put %s", r.Name, r.Revision, timestamp(r.Updated))
	if !r.Expires.IsZero() {
		heading += ", expires " + timestamp(r.Expires)
	}
	return Text(w, usertext.Printable(heading)+"\n"+string(text))
}

// Rankings lists the current rankings.
func Rankings(w io.Writer, list client.RankingList) error {
	p := newPage(w)
	if list.Suspension != nil {
		p.suspension(*list.Suspension)
	}
	if len(list.Rankings) == 0 {
		p.line("No rankings.")
		return p.flush()
	}
	p.row("NAME", "REVISION", "PRIORITY", "RULES", "PREFIXES", "UPDATED", "EXPIRES", "AUTHOR")
	for _, r := range list.Rankings {
		p.row(r.Name, r.Revision, r.Priority, r.RuleCount, r.PrefixCount, timestamp(r.Updated), timestamp(r.Expires),
			r.Author)
	}
	return p.flush()
}

// History lists a ranking's versions.
func History(w io.Writer, history client.History) error {
	p := newPage(w)
	p.row("REVISION", "TIME", "STATE", "PRIORITY", "RULES", "PREFIXES", "AUTHOR")
	for i, v := range history.Versions {
		state := "past"
		if i == 0 {
			state = "current"
		}
		if v.Deleted {
			p.row(v.Revision, timestamp(v.Updated), "deleted", "", "", "", v.Author)
		} else {
			p.row(v.Revision, timestamp(v.Updated), state, v.Priority, v.RuleCount, v.PrefixCount, v.Author)
		}
	}
	return p.flush()
}

// Difference is how two versions of a ranking differ.
type Difference struct {
	Changes []ranking.Change `json:"changes"`
}

// Changes lists a difference, one change a line.
func Changes(w io.Writer, d Difference) error {
	p := newPage(w)
	p.changes(d.Changes)
	return p.flush()
}

func (p *page) changes(changes []ranking.Change) {
	if len(changes) == 0 {
		p.line("No difference.")
	}
	for _, change := range changes {
		p.line("%s", change)
	}
}

// Outcome says what a put or a rollback did, or in a dry run would do.
func Outcome(w io.Writer, o client.Outcome) error {
	done := "replaced"
	if o.Restored != 0 {
		done = fmt.Sprint("rolled back to revision ", o.Restored)
	} else if o.Created {
		done = "created"
	} else if o.Deleted {
		done = "deleted"
	}
	return written(w, o, done)
}

// Patched is Outcome for a patch.
func Patched(w io.Writer, o client.Outcome) error { return written(w, o, "patched") }

func written(w io.Writer, o client.Outcome, done string) error {
	contents := count(o.RuleCount, "rule") + ", " + count(o.PrefixCount, "prefix")
	if !o.Expires.IsZero() {
		contents += "; expires " + timestamp(o.Expires)
	}
	p := newPage(w)
	if !o.DryRun {
		p.line("%s: %s, now at revision %d (%s)", o.Name, done, o.Revision, contents)
		if o.Suspended {
			p.line("All rankings are suspended, so it moves nothing yet: %s", resumeAdvice)
		}
		return p.flush()
	}
	p.line("Dry run: %s would be %s (%s).", o.Name, done, contents)
	p.changes(o.Changes)
	if o.Suspended {
		p.line("All rankings are suspended: this is the difference that it would make once they are resumed.")
	}
	p.preview(*cmp.Or(o.Preview, &client.Preview{}))
	return p.flush()
}
