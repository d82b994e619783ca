// Package rankfile reads, checks and rewrites the ranking files that users name.
package rankfile

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/internal/atomicfile"
	"github.com/irscp/irscp/ranking"
)

// Stdin is the path that stands for the standard input.
const Stdin = "-"

// File is the text of a ranking.
type File struct {
	// Name is the path, or "standard input".
	Name   string
	Text   []byte
	Format ranking.Format
}

// ReadText reads any file of up to limit bytes, and returns what to call it in a message.
func ReadText(path string, stdin io.Reader, limit int) (name string, text []byte, err error) {
	name, source := "standard input", stdin
	if path != Stdin {
		opened, err := os.Open(path)
		if err != nil {
			return "", nil, err
		}
		defer opened.Close()
		name, source = path, opened
	}
	if text, err = io.ReadAll(io.LimitReader(source, int64(limit)+1)); len(text) > limit {
		err = fmt.Errorf("%s: larger than %d MiB", name, limit>>20)
	}
	return name, text, err
}

// Read reads a ranking, whose extension or else content gives its notation.
func Read(path string, stdin io.Reader) (file File, err error) {
	if file.Name, file.Text, err = ReadText(path, stdin, ranking.MaxDocumentSize); err != nil {
		return File{}, err
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		file.Format = ranking.JSON
	case ".yaml", ".yml":
		file.Format = ranking.YAML
	default:
		file.Format = ranking.Recognise(file.Text)
	}
	return file, nil
}

// Check returns the ranking if a server of that network would accept the file.
func (f File) Check(network *egress.Network) (*ranking.Ranking, error) {
	doc, err := ranking.Parse(f.Text, f.Format)
	if err != nil {
		return nil, err
	}
	return ranking.Resolve("checked", doc, network)
}

// Repair returns the nearest consistent ranking, in the file's notation.
func (f File) Repair(ctx context.Context, network *egress.Network) (File, []ranking.Change, error) {
	doc, err := ranking.Parse(f.Text, f.Format)
	if err != nil {
		return f, nil, err
	}
	repaired, changes, err := ranking.Repair(ctx, doc, network)
	if err != nil {
		return f, nil, err
	}
	f.Text, err = repaired.Encode(f.Format)
	return f, changes, err
}

// Overwrite replaces the file at a path with this one's text, all or nothing.
// Since a repair drops comments, it keeps the old text in a file whose path it returns.
func (f File) Overwrite(path string, old []byte) (backup string, err error) {
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() {
		return "", errors.New("only a regular file can be rewritten")
	}
	backup = path + "." + rand.Text()[:8] + ".orig"
	err = atomicfile.Write(backup, atomicfile.Private, old)
	if err == nil {
		err = os.Chmod(backup, info.Mode())
	}
	if err != nil {
		return "", err
	}
	if err := atomicfile.Write(path, atomicfile.Inherited, f.Text); err != nil {
		return "", fmt.Errorf("%w; the old text is in %s", err, backup)
	}
	return backup, nil
}
