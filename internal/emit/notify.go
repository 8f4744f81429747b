package emit

import (
	"cmp"
	"context"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// Notify sends a record of the receiver's own for each item. It returns the items that are
// still owed and, if there are any, why.
func Notify[T any](ctx context.Context, s *Sender, items []T, noticeOf func(T) record.Notice) (owed []T, err error) {
	var refusal error
	for len(items) > 0 && err == nil {
		var sent notices
		batch, room := record.NewBatch(time.Now()), s.Room()
		for _, item := range items {
			notice := noticeOf(item)
			if !room.Admits(batch, notice.Time) {
				break
			}
			batch.AddNotice(&notice)
			sent = append(sent, notice)
		}
		var result Result
		result, err = s.Send(ctx, batch, sent)
		if err != nil && result.Fates == nil {
			break
		}
		for i, fate := range result.Fates {
			if fate == Owed {
				owed = append(owed, items[i])
			}
		}
		items, refusal = items[len(sent):], cmp.Or(result.Refusal, refusal)
	}
	return append(owed, items...), cmp.Or(err, refusal)
}

type notices []record.Notice

func (n notices) UID(index int) keyed.UID {
	return n[index].UID
}

func (n notices) Add(_ context.Context, index int, to *record.Batch) {
	to.AddNotice(&n[index])
}
