package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/irscp/irscp/api/client"
	"github.com/irscp/irscp/cmd/irscp/internal/rankfile"
	"github.com/irscp/irscp/cmd/irscp/internal/render"
	"github.com/irscp/irscp/ranking"
)

func newRankCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rank", Short: "Manage a server's rankings"}
	r := newRemote(cmd)
	cmd.AddCommand(newApplyCommand(r), newPatchCommand(r), newGetCommand(r), newListCommand(r), newDeleteCommand(r),
		newDiffCommand(r), newHistoryCommand(r), newRollbackCommand(r), newSuspendCommand(r), newResumeCommand(r))
	return cmd
}

func newApplyCommand(r *remote) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "apply NAME FILE",
		Short:   "Create or replace a ranking from a file, or with - from standard input",
		Example: "  irscp rank apply spill spill.yaml --dry-run\n  irscp rank apply spill - --if-match 7 < spill.yaml",
	}
	return sendingFile(cmd, r, r.putFile, render.Outcome)
}

func newPatchCommand(r *remote) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "patch NAME FILE",
		Short: "Change some prefixes of a ranking from a file, or with - from standard input",
		Long: "Change some prefixes of a ranking, and renew its time to live. The prefixes of the file's rules\n" +
			"get those orders, the prefixes under remove leave the ranking, and all others stay as they are.",
		Example: "  irscp rank patch spill change.yaml --dry-run\n" +
			"  echo 'remove: [192.0.2.0/24]' | irscp rank patch spill -",
	}
	return sendingFile(cmd, r, r.patchFile, render.Patched)
}

// sendingFile completes a command that sends a file to a ranking.
func sendingFile(
	cmd *cobra.Command, r *remote,
	send func(context.Context, string, rankfile.File, client.WriteOptions) (client.Outcome, error),
	show func(io.Writer, client.Outcome) error,
) *cobra.Command {
	var options client.WriteOptions
	cmd.Args, cmd.ValidArgsFunction = operands, completeOperands(r.offer(r.rankingNames), files)
	dryRun := addWriteFlags(cmd, &options)
	cmd.RunE = report(r, func(ctx context.Context, args []string) (client.Outcome, error) {
		file, err := rankfile.Read(args[1], cmd.InOrStdin())
		if err != nil {
			return client.Outcome{}, err
		}
		return withAllPages(cmd, dryRun, func(list client.Listing) (client.Outcome, error) {
			options.DryRun, options.List = dryRun.on, list
			return send(ctx, args[0], file, options)
		}, previewOfOutcome)
	}, show)
	return cmd
}

func (r *remote) putFile(
	ctx context.Context, name string, file rankfile.File, options client.WriteOptions,
) (client.Outcome, error) {
	options.Format = file.Format
	outcome, err := r.client.PutRankingText(ctx, name, file.Text, options)
	if errors.Is(err, client.ReasonInconsistent) {
		err = fmt.Errorf("%w\n'irscp check --fix' suggests the nearest consistent orders", err)
	}
	return outcome, inFile(file, err)
}

func (r *remote) patchFile(
	ctx context.Context, name string, file rankfile.File, options client.WriteOptions,
) (client.Outcome, error) {
	options.Format = file.Format
	outcome, err := r.client.PatchRankingText(ctx, name, file.Text, options)
	if errors.Is(err, client.ReasonMethod) {
		err = fmt.Errorf("%w\nthis server takes no patches: upgrade it, or use 'irscp rank apply'", err)
	}
	return outcome, inFile(file, err)
}

// inFile names the file in a refusal that names a line.
func inFile(file rankfile.File, err error) error {
	if problem, refused := errors.AsType[*client.Problem](err); refused && problem.Line > 0 {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	return err
}

func newGetCommand(r *remote) *cobra.Command {
	var revision ranking.Revision
	var format string
	cmd := &cobra.Command{
		Use:   "get NAME",
		Short: "Print a ranking, in a form that can be applied again",
		Args:  operands, ValidArgsFunction: completeOperands(r.offer(r.rankingNames)),
		PreRunE: func(*cobra.Command, []string) error {
			switch format = strings.ToLower(format); ranking.Format(format) {
			case ranking.YAML, ranking.JSON, ranking.Paper:
				return nil
			}
			return fmt.Errorf("--format is %q: write yaml, json or text", format)
		},
		RunE: report(r,
			func(ctx context.Context, args []string) (client.Ranking, error) {
				return r.client.RankingAt(ctx, args[0], revision)
			},
			func(w io.Writer, found client.Ranking) error { return render.Ranking(w, found, ranking.Format(format)) }),
	}
	addRevisionFlag(cmd, "revision", "print this `revision` from the history", &revision)
	cmd.Flags().StringVar(&format, "format", string(ranking.YAML), "the `notation`: yaml, json or text (rank blocks)")
	completeFlag(cmd, "format", words("yaml", "json", "text"))
	return cmd
}

func newListCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the current rankings",
		Args:  operands, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: report(r, func(ctx context.Context, _ []string) (client.RankingList, error) {
			return r.client.RankingList(ctx)
		}, render.Rankings),
	}
}

func newDeleteCommand(r *remote) *cobra.Command {
	type deletion struct {
		Name    string `json:"name"`
		Deleted bool   `json:"deleted"`
	}
	var condition ranking.Condition
	cmd := &cobra.Command{
		Use:   "delete NAME",
		Short: "Remove a ranking; rollback brings it back",
		Args:  operands, ValidArgsFunction: completeOperands(r.offer(r.rankingNames)),
	}
	addIfMatchFlag(cmd, &condition)
	dryRun := addDryRunFlags(cmd, "change nothing, and report what would move")
	remove := report(r,
		func(ctx context.Context, args []string) (deletion, error) {
			return deletion{args[0], true}, r.client.DeleteRanking(ctx, args[0], condition)
		},
		func(w io.Writer, d deletion) error { return render.Line(w, "%s: deleted", d.Name) })
	try := report(r, func(ctx context.Context, args []string) (client.Outcome, error) {
		return withAllPages(cmd, dryRun, func(list client.Listing) (client.Outcome, error) {
			return r.client.PreviewDelete(ctx, args[0], client.WriteOptions{If: condition, List: list})
		}, previewOfOutcome)
	}, render.Outcome)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if dryRun.on {
			return try(cmd, args)
		}
		return remove(cmd, args)
	}
	return cmd
}

func newHistoryCommand(r *remote) *cobra.Command {
	return &cobra.Command{
		Use:   "history NAME",
		Short: "List a ranking's versions, newest first",
		Args:  operands, ValidArgsFunction: completeOperands(r.offer(r.rankingNames)),
		RunE: report(r, func(ctx context.Context, args []string) (client.History, error) {
			versions, err := r.client.History(ctx, args[0])
			return client.History{Versions: versions}, err
		}, render.History),
	}
}

func newRollbackCommand(r *remote) *cobra.Command {
	var options client.WriteOptions
	var revision ranking.Revision
	cmd := &cobra.Command{
		Use:   "rollback NAME [REVISION]",
		Short: "Put an earlier version again: by default the one before the latest change",
		Args:  operands, ValidArgsFunction: completeOperands(r.offer(r.rankingNames)),
		PreRunE: func(_ *cobra.Command, args []string) (err error) {
			if len(args) > 1 {
				revision, err = parseRevision(args[1])
			}
			return err
		},
	}
	dryRun := addWriteFlags(cmd, &options)
	cmd.RunE = report(r, func(ctx context.Context, args []string) (client.Outcome, error) {
		return withAllPages(cmd, dryRun, func(list client.Listing) (client.Outcome, error) {
			options.DryRun, options.List = dryRun.on, list
			return r.client.Rollback(ctx, args[0], revision, options)
		}, previewOfOutcome)
	}, render.Outcome)
	return cmd
}

func addWriteFlags(cmd *cobra.Command, options *client.WriteOptions) *dryRunFlags {
	cmd.Flags().BoolVar(&options.Force, "force", false, "write it even if it moves more prefixes than max_moves")
	addIfMatchFlag(cmd, &options.If)
	return addDryRunFlags(cmd, "change nothing, and report what would move")
}

func addIfMatchFlag(cmd *cobra.Command, condition *ranking.Condition) {
	cmd.Flags().Func("if-match", "only if the ranking is at this `revision`, or with * if it exists", func(text string) error {
		if text == "*" {
			condition.Exists = true
			return nil
		}
		revision, err := parseRevision(text)
		condition.Revisions = append(condition.Revisions, revision)
		return err
	})
}

func addRevisionFlag(cmd *cobra.Command, name, usage string, revision *ranking.Revision) {
	cmd.Flags().Func(name, usage, func(text string) (err error) {
		*revision, err = parseRevision(text)
		return err
	})
}

// parseRevision also reads an ETag.
func parseRevision(text string) (ranking.Revision, error) {
	revision, err := strconv.ParseUint(strings.Trim(text, `" `), 10, 64)
	if err != nil || revision == 0 {
		return 0, fmt.Errorf("%q is not a revision: 'irscp rank history' lists them", text)
	}
	return ranking.Revision(revision), nil
}
