package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/health"
)

// saveTimeout bounds how long a storage that hangs can hold up shutdown.
const saveTimeout = 5 * time.Second

// Part is state that is saved together with all the rest of its project's, so that
// after a crash no part is ahead of another.
type Part interface {
	// Changes returns the writes that bring the storage up to date, if any. saved, if
	// not nil, is called once they are made. It may be asked before any request and after
	// any batch, whichever job runs, so it must be quick and its state whole by then.
	Changes() (writes []*storage.Operation, saved func(), err error)
}

// Store is one project's share of the storage. It is not safe for concurrent use.
type Store struct {
	client storage.Client
	prefix string
	parts  []Part
}

// NewStore returns the store of the project with a name.
func NewStore(client storage.Client, project string) *Store {
	return &Store{client: client, prefix: url.PathEscape(project) + "/"}
}

// Key returns the key of a part's write. Names that begin with a query's are taken.
func (s *Store) Key(name string) string {
	return s.prefix + name
}

// Get returns what is stored under Key(name), or nil.
func (s *Store) Get(ctx context.Context, name string) ([]byte, error) {
	return s.client.Get(ctx, s.Key(name))
}

// Slot returns the place of a query's checkpoint.
func (s *Store) Slot(query string) *Slot {
	return &Slot{client: s.client, key: s.Key(query)}
}

// Add has each Save include a part.
func (s *Store) Add(part Part) {
	s.parts = append(s.parts, part)
}

// Save writes every part's changes in one transaction. It outlasts ctx, so that a
// batch accepted during shutdown is not sent again.
func (s *Store) Save(ctx context.Context) error {
	return SaveTogether(ctx, s)
}

// SaveTogether is Save for several stores of one storage, in one transaction.
func SaveTogether(ctx context.Context, stores ...*Store) error {
	var (
		all       []*storage.Operation
		afterward []func()
	)
	for _, s := range stores {
		for _, part := range s.parts {
			writes, saved, err := part.Changes()
			if err != nil {
				return Unsaved(err)
			}
			all = append(all, writes...)
			if saved != nil {
				afterward = append(afterward, saved)
			}
		}
	}
	if len(all) > 0 {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveTimeout)
		defer cancel()
		if err := stores[0].client.Batch(ctx, all...); err != nil {
			return Unsaved(err)
		}
	}
	for _, saved := range afterward {
		saved()
	}
	return nil
}

// Unsaved adds the remedy to an error of writing.
func Unsaved(err error) error {
	return health.Because(health.Checkpoint, fmt.Errorf("cannot save the checkpoint: %w: check the storage extension and its free space", err))
}

// Unreadable adds the remedy to an error of loading.
func Unreadable(err error) error {
	remedy := "check the storage extension"
	switch {
	case errors.Is(err, ErrNewer):
		remedy = "it is left as it is; run that release again"
	case errors.Is(err, ErrDamaged):
		remedy = "it is left as it is; restore the storage from a backup, or give the project a new name and a start_at before the damage"
	}
	return health.Because(health.Checkpoint, fmt.Errorf("cannot load the checkpoint: %w: %s", err, remedy))
}
