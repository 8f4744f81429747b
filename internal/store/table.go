package store

import (
	"context"
	"crypto/sha256"
	"fmt"
	"regexp"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"
)

var (
	notInIdentifier = regexp.MustCompile(`[^A-Za-z0-9_]`)
	// badName is what PostgreSQL and SQLite say each time to a name with punctuation.
	// A passing failure must not lead to another table, which has no checkpoints.
	badName = regexp.MustCompile(`SQLSTATE (42601|3F000|0A000)|SQL logic error`)
)

// openTable copes with db_storage putting the receiver's id into SQL unquoted. The
// id is tried first, so that every table made under one is found again.
func openTable(ctx context.Context, extension storage.Extension, id component.ID, logger *zap.Logger) (storage.Client, error) {
	var client storage.Client
	// Opening creates the table, perhaps while another receiver is already saving.
	open := func(ctx context.Context) (err error) {
		client, err = extension.GetClient(ctx, component.KindReceiver, id, "")
		return err
	}
	err := inTurn(ctx, open)
	if err != nil && notInIdentifier.MatchString(id.Name()) && badName.MatchString(err.Error()) {
		id = component.NewIDWithName(id.Type(), asIdentifier(id.Name()))
		logger.Info("db_storage cannot use the receiver's id as a table name, which takes only letters, digits and underscores, so another is derived from it",
			zap.String("table", "receiver_"+id.Type().String()+"_"+id.Name()))
		err = inTurn(ctx, open)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: check that the database is up, and that its user may create a table and use the receiver's", err)
	}
	return tableClient{client}, nil
}

// tableClient runs each operation in its turn.
type tableClient struct{ storage.Client }

func (t tableClient) Get(ctx context.Context, key string) (value []byte, err error) {
	err = inTurn(ctx, func(ctx context.Context) (err error) {
		value, err = t.Client.Get(ctx, key)
		return err
	})
	return value, err
}

func (t tableClient) Set(ctx context.Context, key string, value []byte) error {
	return inTurn(ctx, func(ctx context.Context) error { return t.Client.Set(ctx, key, value) })
}

func (t tableClient) Delete(ctx context.Context, key string) error {
	return inTurn(ctx, func(ctx context.Context) error { return t.Client.Delete(ctx, key) })
}

func (t tableClient) Batch(ctx context.Context, operations ...*storage.Operation) error {
	return inTurn(ctx, func(ctx context.Context) error { return t.Client.Batch(ctx, operations...) })
}

// turn is full while an operation on db_storage runs. SQLite fails one of two operations
// that meet in a file, whichever tables they use, so all receivers share it.
var turn = make(chan struct{}, 1)

// longestTurn keeps one database that hangs from stopping the receivers that use another.
const longestTurn = time.Minute

// inTurn runs operation once no other is running, unless ctx ends first.
func inTurn(ctx context.Context, operation func(context.Context) error) error {
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
		ctx, cancel := context.WithTimeout(ctx, longestTurn)
		defer cancel()
		return operation(ctx)
	case <-ctx.Done():
		return fmt.Errorf("waiting for an earlier operation on the database: %w", ctx.Err())
	}
}

// asIdentifier keeps site-a and site.a apart, within PostgreSQL's 63 bytes for a
// table's name. Checkpoints are found by it, so it cannot change.
func asIdentifier(name string) string {
	digest := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%.32s_%x", notInIdentifier.ReplaceAllString(name, "_"), digest[:4])
}
