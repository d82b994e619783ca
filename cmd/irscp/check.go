package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/irscp/irscp/cmd/irscp/internal/rankfile"
	"github.com/irscp/irscp/cmd/irscp/internal/render"
	"github.com/irscp/irscp/configs"
	"github.com/irscp/irscp/internal/usertext"
	"github.com/irscp/irscp/irscp"
	"github.com/irscp/irscp/ranking"
)

type checkOptions struct {
	config           string
	fix, write, json bool
}

func newCheckCommand() *cobra.Command {
	var o checkOptions
	cmd := &cobra.Command{
		Use:     "check [RANKING...]",
		Short:   "Check a network file and rankings, with no server",
		Example: "  irscp check -c network.yaml spill.yaml\n  irscp check -c network.yaml --fix spill.yaml > repaired.yaml",
		Args: func(_ *cobra.Command, paths []string) error {
			switch {
			case o.write && !o.fix:
				return errors.New("--write needs --fix")
			case o.write && slices.Contains(paths, rankfile.Stdin):
				return errors.New("--write can't rewrite the standard input")
			case o.fix && len(paths) == 0:
				return errors.New("--fix needs a ranking")
			case o.fix && len(paths) > 1 && !o.write && !o.json:
				return errors.New("--fix prints one ranking: for several, add --write or --json")
			}
			return nil
		},
		RunE: o.run,
	}
	addConfigFlag(cmd, &o.config)
	cmd.Flags().BoolVar(&o.fix, "fix", false, "print the nearest consistent ranking, and on standard error what changed")
	cmd.Flags().BoolVar(&o.write, "write", false, "with --fix, rewrite the files and keep the old text beside them")
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON")
	return cmd
}

func (o *checkOptions) run(cmd *cobra.Command, paths []string) error {
	result := render.CheckResult{Valid: true}
	add := func(file render.CheckedFile, err error) error {
		if file.Valid = err == nil; !file.Valid {
			file.Error, result.Valid = err.Error(), false
		}
		result.Files = append(result.Files, file)
		if o.json {
			return nil
		}
		verdicts := cmd.OutOrStdout()
		if o.fix && !o.write {
			verdicts = cmd.ErrOrStderr()
		}
		return render.Checked(cmd.OutOrStdout(), verdicts, cmd.ErrOrStderr(), file)
	}

	config, file, err := checkNetwork(o.config)
	if err := add(file, err); err != nil {
		return err
	}
	for i := 0; config != nil && i < len(paths); i++ {
		if err := add(o.checkRanking(cmd, paths[i], config)); err != nil {
			return err
		}
	}
	if o.json {
		if err := render.JSON(cmd.OutOrStdout(), result); err != nil {
			return err
		}
	}
	if !result.Valid {
		return errReported
	}
	return nil
}

func checkNetwork(path string) (*configs.Network, render.CheckedFile, error) {
	checked := render.CheckedFile{File: path}
	config, err := configs.Load(path)
	if err != nil {
		return nil, checked, err
	}
	checked.Contents = render.NetworkContents(config)
	checked.Warnings = slices.Concat(config.Warnings(), config.LabWarnings(), secretWarnings(config))
	return config, checked, nil
}

func (o *checkOptions) checkRanking(
	cmd *cobra.Command, path string, config *configs.Network,
) (render.CheckedFile, error) {
	checked := render.CheckedFile{File: path}
	network, err := config.Egresses()
	if err != nil {
		return checked, err
	}
	original, err := rankfile.Read(path, cmd.InOrStdin())
	if err != nil {
		return checked, err
	}
	checked.File = original.Name
	file := original
	resolved, err := file.Check(network)
	if _, repairable := errors.AsType[*ranking.InconsistencyError](err); repairable {
		if !o.fix {
			return checked, fmt.Errorf("%s: %w\n--fix suggests the nearest consistent orders", file.Name, err)
		}
		if file, checked.Changes, err = file.Repair(cmd.Context(), network); err == nil {
			resolved, err = file.Check(network)
		}
		if err == nil && o.write {
			checked.Backup, err = file.Overwrite(path, original.Text)
		}
	}
	if err == nil {
		err = irscp.CheckModes(config, resolved)
	}
	if err != nil {
		return checked, fmt.Errorf("%s: %w", file.Name, err)
	}
	checked.Contents = render.RankingContents(resolved)
	if o.fix && !o.write {
		text, err := usertext.Clean(file.Text)
		checked.Repaired = string(text)
		return checked, err
	}
	return checked, nil
}
