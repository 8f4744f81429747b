package chain

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// Next implements [schedule.Job].
func (j *Job) Next() (time.Time, schedule.Priority) {
	if p, known := j.progress(); !known || !j.chain.due(p) {
		return schedule.Never, schedule.Current
	}
	return time.Time{}, schedule.Current
}

// Run implements [schedule.Job]. It makes no request.
func (j *Job) Run(ctx context.Context, _ schedule.Turn) error {
	err := j.send(ctx)
	if ctx.Err() == nil {
		j.trouble.Note(err)
	}
	return err
}

// send keeps the digests that carry the chain on apart from the others, so that it goes on even if
// the back end takes nothing as old as those.
func (j *Job) send(ctx context.Context) error {
	c := &j.chain
	p, _ := j.progress()
	j.noteRereads()
	c.issueDue(p, j.now())
	j.dirty = true
	if err := cmp.Or(j.archiveUnsent(ctx), j.project.Store.Save(ctx)); err != nil {
		return err
	}
	var newest, older []string
	for _, text := range c.Unsent {
		d, _ := digest.Parse(text) // The chain has sealed it.
		if d.Kind == digest.Next && d.End.Unix() > c.End-int64(longestSpan/time.Second) {
			newest = append(newest, text)
		} else {
			older = append(older, text)
		}
	}
	older, olderErr := emit.Notify(ctx, j.sender, older, noticeOf)
	newest, newestErr := emit.Notify(ctx, j.sender, newest, noticeOf)
	c.Unsent, j.dirty = slices.Concat(older, newest), true
	return cmp.Or(newestErr, olderErr, j.project.Store.Save(ctx))
}

// noticeOf returns the record of a digest that is sealed as text.
func noticeOf(text string) record.Notice {
	d, _ := digest.Parse(text) // The chain has sealed it.
	summary := record.DescribeEntries(d.Set.Count, d.Begin, d.End)
	switch d.Kind {
	case digest.Addition:
		summary += ", besides those stated before"
	case digest.Resend:
		summary += ", sent once more"
	default:
	}
	n := record.NewNotice(audit.ReceiverDigest, "Digest", summary, d.Begin, d.End)
	n.UID, n.Time = digest.UID(text), d.Time()
	n.More = append(n.More, record.Number("redcap.count", d.Set.Count), record.LongText("redcap.digest", text))
	return n
}
