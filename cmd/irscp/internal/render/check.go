package render

import (
	"errors"
	"io"

	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/ranking"
)

// CheckResult is what a check found in all its files.
type CheckResult struct {
	Valid bool          `json:"valid"`
	Files []CheckedFile `json:"files"`
}

// CheckedFile is what a check found in one file. One that was repaired is valid, and has Changes.
type CheckedFile struct {
	File     string           `json:"file"`
	Valid    bool             `json:"valid"`
	Contents string           `json:"contents,omitempty"`
	Error    string           `json:"error,omitempty"`
	Warnings []string         `json:"warnings,omitempty"`
	Changes  []ranking.Change `json:"changes,omitempty"`
	Repaired string           `json:"repaired,omitempty"`
	Backup   string           `json:"backup,omitempty"`
}

// NetworkContents counts what a network file holds.
func NetworkContents(n *configs.Network) string {
	return count(len(n.Servers), "server") + ", " + count(len(n.PEs), "PE") + ", " + count(len(n.CEs), "CE")
}

// RankingContents counts what a ranking holds.
func RankingContents(r *ranking.Ranking) string {
	return count(r.RuleCount(), "rule") + ", " + count(r.PrefixCount(), "prefix")
}

// Checked prints a repaired ranking to out, a valid file's verdict to verdicts, and the rest to notes.
func Checked(out, verdicts, notes io.Writer, f CheckedFile) error {
	if !f.Valid {
		Error(notes, errors.New(f.Error))
		return nil
	}
	note, verdict := newPage(notes), newPage(verdicts)
	for _, warning := range f.Warnings {
		note.line("%s: warning: %s", f.File, warning)
	}
	for _, change := range f.Changes {
		note.line("%s: %s", f.File, change)
	}
	switch changes := count(len(f.Changes), "change"); {
	case f.Backup != "":
		verdict.line("%s: rewritten with %s; the old text is in %s", f.File, changes, f.Backup)
	case len(f.Changes) > 0:
		verdict.line("%s: needs %s; the file is left as it was", f.File, changes)
	default:
		verdict.line("%s: ok: %s", f.File, f.Contents)
	}
	if err := errors.Join(note.flush(), verdict.flush()); err != nil {
		return err
	}
	return Text(out, f.Repaired)
}
