package api

import (
	"context"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/irscp/irscp/api/internal/localuser"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

// loopbackName is the author of every write while the network file has no credentials.
const loopbackName = "loopback"

// caller is who makes a call. The zero value is a stranger, who may do nothing.
type caller struct {
	configs.Credential
	proof views.Proof
}

// loopbackCaller may only read, until admit has found out which user it is.
func loopbackCaller() caller {
	return caller{configs.Credential{Name: loopbackName, Scope: configs.ScopeRead}, views.ProofLoopback}
}

// promoteLocalUser gives root and the server's own user the scope admin, while the network file has no credentials.
// It says why any other user is left to read. It asks the kernel, so calls that only read do without it.
func (c *caller) promoteLocalUser(r *http.Request) error {
	if c.proof != views.ProofLoopback {
		return nil
	}
	if err := localuser.Check(r); err != nil {
		return refuse(views.ReasonForbidden, "until the network file has api.credentials, "+
			"only root and the server's own user may do more than read: %v", err)
	}
	c.Scope = configs.ScopeAdmin
	return nil
}

func callerOf(ctx context.Context) caller { return callOf(ctx).caller }

func (c caller) has(n need) bool {
	switch c.Scope {
	case configs.ScopeAdmin:
		return true
	case configs.ScopeWrite:
		return n == needRead || n == needWrite || n == needLinks && c.Links
	case configs.ScopeRead:
		return n == needRead
	}
	return false
}

func (c caller) require(n need, what string) error {
	switch {
	case c.has(n):
		return nil
	case n == needLinks:
		return refuse(views.ReasonForbidden, "%s needs the scope write with links: true, which the credential %q lacks",
			what, c.Name)
	}
	return refuse(views.ReasonForbidden, "%s needs the scope %s, and the credential %q has %s",
		what, n, c.Name, c.Scope)
}

// mayWrite refuses unless the caller may write the name, and rank the matches.
func mayWrite(ctx context.Context, name string, matches ...ranking.Match) error {
	c := callerOf(ctx)
	if err := c.require(needWrite, "writing a ranking"); err != nil || c.has(needAdmin) {
		return err
	}
	if len(c.Rankings) > 0 && !slices.ContainsFunc(c.Rankings, func(pattern string) bool {
		fits, _ := path.Match(pattern, name) // a malformed pattern grants nothing
		return fits
	}) {
		return refuse(views.ReasonForbidden, "the credential %q may not write the ranking %.140q, only %.300s",
			c.Name, name, strings.Join(c.Rankings, ", "))
	}
	granted := callOf(ctx).grant
	if granted == nil {
		return nil
	}
	for _, match := range matches {
		if !granted.Covers(match) {
			return c.mayNotRank(match)
		}
	}
	return nil
}

// mayOverwrite is mayWrite for the stored version, which is the zero Record if there is none.
func mayOverwrite(ctx context.Context, name string, current ranking.Record) error {
	if err := mayWrite(ctx, name); err != nil {
		return err
	}
	granted := callOf(ctx).grant
	if granted == nil || current.Ranking == nil {
		return nil
	}
	if outside := granted.firstOutside(current.Ranking); outside != nil {
		return callerOf(ctx).mayNotRank(*outside)
	}
	return nil
}

func (c caller) mayNotRank(match ranking.Match) error {
	return refuse(views.ReasonForbidden,
		"the credential %q may not rank %s, nor change a ranking that does: it has only %.300s",
		c.Name, match, strings.Join(mapped(c.Prefixes, configs.Match.String), ", "))
}

// mayForce refuses unless the caller may override max_moves.
func mayForce(ctx context.Context) error { return callerOf(ctx).require(needAdmin, "forcing a change") }
