package recheck

import (
	"context"
	"errors"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Expect implements [ship.Witness].
func (t *trail) Expect(ctx context.Context, cargo *ship.Cargo, parcels []ship.Parcel) error {
	if t.chain != nil && t.queries[0].stream.Position() == nil {
		return errors.New("page views wait until the log can be read, as the digests cover both")
	}
	err := t.expect(ctx, cargo, parcels)
	if t.mend(err) {
		err = t.expect(ctx, cargo, parcels)
	}
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	return nil
}

func (t *trail) expect(ctx context.Context, cargo *ship.Cargo, parcels []ship.Parcel) (err error) {
	t.addition = nil
	if err := t.open(ctx); err != nil || cargo.Resend != 0 {
		return err
	}
	q := t.queries[slices.IndexFunc(t.queries, func(q *query) bool { return q.name == cargo.Query })]
	if !cargo.Again {
		q.tokenSince = t.project.Since()
	}
	owed := func(m wallclock.Minute) bool { return cargo.Late || q.position.Gaps.Contain(m) }
	t.addition, err = q.baseline.NewAddition(ctx, q.describer(cargo.Hasher), cargo.Now, owed)
	for i := 0; i < len(parcels) && err == nil; i++ {
		err = t.addition.Expect(ctx, parcels[i].Minute)
	}
	return err
}

// Settled implements [ship.Witness].
func (t *trail) Settled(_ *ship.Cargo, parcels []ship.Parcel) {
	if t.addition == nil || len(parcels) == 0 {
		return
	}
	now := t.now()
	for i := range parcels {
		// A dropped entry counts as shipped, so that the digest shows its loss.
		p := &parcels[i]
		if p.Fate != ship.Owed && t.addition.Add(p.Entry, p.Fate != ship.Skipped) && t.chain != nil {
			t.chain.Add(p.Record.Time, t.termOf(p), now)
			t.chainDirty = true
		}
	}
	t.addition.Finish()
	t.addition = nil
}

func (t *trail) termOf(p *ship.Parcel) digest.Term {
	return t.chain.Key.Term(p.UID, p.User, p.Action)
}
