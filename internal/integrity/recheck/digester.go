package recheck

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
)

// digester is the job that ships the digests. It makes no request.
type digester struct {
	trail   *trail
	trouble *health.Trouble
}

func newDigester(t *trail) *digester {
	return &digester{trail: t, trouble: health.NewTrouble(t.project.Logger,
		"Cannot ship digests; it keeps trying and loses none", "Recovered: digests are shipping again")}
}

// Next implements [schedule.Job].
func (d *digester) Next() (time.Time, schedule.Priority) {
	if p := d.trail.progress(); p.Settled == 0 || !d.trail.chain.Due(p) {
		return schedule.Never, schedule.Current
	}
	return time.Time{}, schedule.Current
}

// Run implements [schedule.Job].
func (d *digester) Run(ctx context.Context, _ schedule.Turn) error {
	err := d.ship(ctx)
	if ctx.Err() == nil {
		d.trouble.Note(err)
	}
	return err
}

// ship sends the amendments apart from the other digests, so that the chain goes on even
// if the back end takes nothing as old as they are.
func (d *digester) ship(ctx context.Context) error {
	t := d.trail
	t.chain.Issue(t.progress(), t.now())
	t.chainDirty = true
	if err := t.project.Store.Save(ctx); err != nil {
		return err
	}
	var next, amendments []string
	for _, text := range t.chain.Unsent {
		if stated, _ := digest.Parse(text); stated.Kind == digest.Next { // The chain has sealed it.
			next = append(next, text)
		} else {
			amendments = append(amendments, text)
		}
	}
	next, nextErr := emit.Notify(ctx, t.shipper.Sender(), next, digestNotice)
	amendments, amendmentsErr := emit.Notify(ctx, t.shipper.Sender(), amendments, digestNotice)
	t.chain.Unsent, t.chainDirty = slices.Concat(next, amendments), true
	return cmp.Or(nextErr, amendmentsErr, t.project.Store.Save(ctx))
}
