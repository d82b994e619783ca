package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking/backup"
)

const (
	backupPath  = "/v1/backup"
	restorePath = "/v1/restore"
)

func (h *handler) registerBackup() {
	file := map[string]*huma.MediaType{
		jsonType: {
			Schema: &huma.Schema{Type: huma.TypeObject, Description: "A backup, with its format version and checksum."},
		},
	}
	register(h, huma.Operation{
		OperationID: "get-backup", Method: http.MethodGet, Path: backupPath,
		Summary: "Read the whole store as one file", Errors: []int{403, 413, 503},
	}, h.getBackup)
	h.api.OpenAPI().Paths[backupPath].Get.Responses["200"].Content = file
	register(h, huma.Operation{
		OperationID: "restore-backup", Method: http.MethodPost, Path: restorePath,
		Summary: "Check a backup, and put it into the store", Errors: []int{403, 408, 409, 413, 415, 422, 503},
	}, h.restore)
	h.api.OpenAPI().Paths[restorePath].Post.RequestBody = &huma.RequestBody{Required: true, Content: file}
}

type backupInput struct {
	NoHistory bool `query:"no_history" doc:"leave the past versions out"`
}

type backupReply struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

func (h *handler) getBackup(ctx context.Context, in *backupInput) (*backupReply, error) {
	if err := shareOf(ctx).awaitTurn(ctx); err != nil {
		return nil, err
	}
	file, err := h.server.Backup(ctx, !in.NoHistory)
	if errors.Is(err, backup.ErrTooLarge) {
		err = refuse(views.ReasonTooLarge, "%v, with --no-history or ?no_history=true", err)
	}
	return &backupReply{jsonType, file}, err
}

type restoreInput struct {
	DryRun    bool `query:"dry_run" doc:"change nothing, and report what would be done"`
	Force     bool `query:"force" doc:"pass over max_moves"`
	Prune     bool `query:"prune" doc:"delete what the backup lacks"`
	SkipUnfit bool `query:"skip_unfit" doc:"leave out the rankings that no longer fit the network"`
}

func (h *handler) restore(ctx context.Context, in *restoreInput) (*reply[views.Restoration], error) {
	file, _, err := readBody(requestOf(ctx), backup.MaxSize)
	if err != nil {
		return nil, err
	}
	saved, err := backup.Read(file)
	if err != nil {
		return nil, refuse(views.ReasonSyntax, "%v", err)
	}
	result, err := h.server.Restore(ctx, saved, views.RestoreOptions{
		Options: backup.Options{Prune: in.Prune, SkipUnfit: in.SkipUnfit}, DryRun: in.DryRun, Force: in.Force,
	})
	if err != nil {
		return nil, explainMoves(err)
	}
	return replyWith(result), nil
}
