package follow

import (
	"context"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
)

// revisions tell whether what a checkpoint holds has changed.
type revisions struct {
	cursor, account uint64
}

// save writes the project's state if this stream has done something that a crash should
// not undo. A poll that found only the receiver's own calls has not: it is saved with
// whatever comes next, at the latest when the account's reservation runs out.
func (s *Stream) save(ctx context.Context) error {
	if !s.dirty {
		return nil
	}
	return s.project.Store.Save(ctx)
}

// Changes implements [checkpoint.Part].
func (s *Stream) Changes() ([]*storage.Operation, func(), error) {
	now := revisions{account: s.account.Revision()}
	if s.cursor != nil {
		now.cursor = s.cursor.Revision()
	}
	if s.checkpoint == nil || !s.dirty && now == s.saved {
		return nil, nil, nil
	}
	if s.query.OwnCalls {
		s.checkpoint.OwnCalls, s.checkpoint.Echo = owncalls.Saved{}, s.project.Echo()
		if s.project.AccountsForCalls() {
			s.checkpoint.OwnCalls = s.account.ToSave()
		}
	}
	writes, saved, err := s.slot.Changes(s.checkpoint)
	return writes, func() {
		saved()
		s.account.WasSaved()
		s.saved, s.dirty = now, false
	}, err
}
