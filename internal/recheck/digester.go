package recheck

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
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

// ship lets the chain go on past an amendment that is refused, as by a back end that
// takes nothing so old.
func (d *digester) ship(ctx context.Context) error {
	t := d.trail
	t.chain.Issue(t.progress(), t.now())
	t.chainDirty = true
	if err := t.project.Store.Save(ctx); err != nil {
		return err
	}
	return cmp.Or(d.send(ctx, false), d.send(ctx, true))
}

// send ships either the digests of kind Next or the others, and saves after each batch.
func (d *digester) send(ctx context.Context, amendments bool) error {
	t, longest := d.trail, d.trail.project.Server.Settings.MaxBatchSpan
	for {
		var (
			notices []record.Notice
			texts   []string
		)
		for _, text := range t.chain.Unsent {
			stated, _ := digest.Parse(text) // The chain has sealed it.
			if (stated.Kind != digest.Next) != amendments {
				continue
			}
			if len(notices) > 0 && longest > 0 && stated.Time().Sub(notices[0].Time).Abs() > longest {
				break
			}
			notices, texts = append(notices, digestNotice(stated, text)), append(texts, text)
		}
		if len(notices) == 0 {
			return nil
		}
		if err := t.shipper.Notify(ctx, notices...); err != nil {
			return err
		}
		t.chain.Unsent = slices.DeleteFunc(t.chain.Unsent, func(text string) bool { return slices.Contains(texts, text) })
		t.chainDirty = true
		if err := t.project.Store.Save(ctx); err != nil {
			return err
		}
	}
}
