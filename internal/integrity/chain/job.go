package chain

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/history"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/shelf"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

const stateKey = "chain"

// Job is a project's chain at work. It is a [ship.Flagger] that seals records, a [ship.Witness] that
// counts them, a [checkpoint.Part], and the job that sends the digests. Without digests it only notes
// that the chain is interrupted.
type Job struct {
	project *project.Project
	sender  *emit.Sender
	streams []history.Stream
	trouble *health.Trouble
	shelf   *shelf.Shelf
	archive archive
	// run goes into the seals. It changes whenever records may begin to repeat, so that
	// redcap-verify can tell the records of two digests of one span apart.
	run uint16

	chain         chain
	loaded, dirty bool
	// rereads is the sum of the streams' when the tallies were last closed.
	rereads int
	// lateLoads counts the loads of late rows, and lastCargo is that of the latest.
	lateLoads int
	lastCargo *ship.Cargo
}

// Open loads the chain at once if it can, while the streams are still where it left them.
func Open(ctx context.Context, p *project.Project, sender *emit.Sender, streams []history.Stream) *Job {
	j := &Job{
		project: p, sender: sender, streams: streams, shelf: shelf.New(p.Store, "digests/"),
		trouble: health.NewTrouble(p.Logger, "Cannot ship digests; it keeps trying and loses none", "Recovered: digests are shipping again"),
		run:     uint16(time.Now().UnixMilli()), //nolint:gosec // It only has to differ from most other runs'.
		chain: chain{
			key: digest.NewKey(string(p.Server.Settings.HashKey)), project: p.Settings.Name,
			cuts: Cuts{Zone: p.Server.Settings.Zone, Calendar: p.Server.Calendar},
		},
	}
	if p.Server.Settings.Storage == nil {
		j.shelf = shelf.InMemory()
	}
	j.archive = archive{shelf: j.shelf, keyID: j.chain.key.ID(), project: p.Settings.Name, logger: p.Logger}
	_ = j.load(ctx) // The first batch tries again, and reports it.
	return j
}

// load waits for the log to have a position, which says where a new chain can begin.
func (j *Job) load(ctx context.Context) error {
	if j.loaded || j.streams[0].Position() == nil {
		return nil
	}
	c := &j.chain
	found, err := shelf.GetJSON(ctx, j.shelf, stateKey, &c.state)
	if err == nil && !found {
		// Format 1 kept a chain with each log.
		found, err = shelf.GetJSON(ctx, history.ShelfOf(j.project, j.streams[0]), stateKey, &c.state)
		j.dirty = found
	}
	if errors.Is(err, checkpoint.ErrDamaged) {
		j.project.Logger.Error("What was stored for digests is damaged, so they begin anew; redcap-verify will name any span left without one", zap.Error(err))
		c.state, found, err, j.dirty = state{}, false, nil, true
	}
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	switch j.loaded = true; {
	case !j.project.Settings.Digests:
		j.dirty, c.Interrupted = j.dirty || found && !c.Interrupted, true
	case !found || c.Interrupted || c.KeyID != c.key.ID():
		var begin wallclock.Minute
		for _, stream := range j.streams {
			if position := stream.Position(); position != nil {
				begin = max(begin, history.UntouchedFrom(position))
			}
		}
		// Years of empty digests before the project existed would prove nothing.
		c.start(begin, begin <= settings.Beginning)
		j.dirty = true
	}
	return nil
}

// now is on the server's clock, as the records are.
func (j *Job) now() time.Time {
	return j.project.Server.Clock.At(time.Now())
}

// Hash returns what a digest takes of an entry's record.
func (j *Job) Hash(p *ship.Parcel) digest.Hash {
	return j.chain.key.Hash(p.Record.UID, p.User, p.Action)
}

// Flag implements [ship.Flagger].
func (j *Job) Flag(_ context.Context, _ *ship.Cargo, _ *audit.Entry, p *ship.Parcel) {
	j.noteRereads()
	p.Record.Seal = j.chain.key.SealRecord(j.chain.project, j.Hash(p).Term, p.Record.Time, j.run).String()
}

// Expect implements [ship.Witness].
func (j *Job) Expect(ctx context.Context, _ *ship.Cargo, _ []ship.Parcel) error {
	if err := j.load(ctx); err != nil {
		return err
	}
	if !j.loaded && j.project.Settings.Digests {
		return errors.New("page views wait until the log can be read, as the digests cover both")
	}
	return nil
}

// Settled implements [ship.Witness]. A dropped entry counts as shipped, so that the digest shows its loss.
func (j *Job) Settled(cargo *ship.Cargo, parcels []ship.Parcel) {
	if !j.project.Settings.Digests || cargo.Resend != 0 {
		return
	}
	j.noteRereads()
	lateLoad := 0
	if cargo.Again {
		if cargo != j.lastCargo {
			j.lateLoads, j.lastCargo = j.lateLoads+1, cargo
		}
		lateLoad = j.lateLoads
	}
	now := j.now()
	for i := range parcels {
		if p := &parcels[i]; p.Fate == ship.Shipped || p.Fate == ship.Dropped {
			j.chain.add(p.Record.Time, j.Hash(p), lateLoad, now)
			j.dirty = true
		}
	}
}

// noteRereads closes the tallies if a stream has gone back.
func (j *Job) noteRereads() {
	rereads := 0
	for _, stream := range j.streams {
		rereads += stream.Rereads()
	}
	if j.loaded && rereads != j.rereads {
		j.chain.closeTallies()
		j.run++
		j.rereads, j.dirty = rereads, j.dirty || len(j.chain.Open) > 0
	}
}

// Changes implements [checkpoint.Part].
func (j *Job) Changes() ([]*storage.Operation, func(), error) {
	if !j.loaded {
		return nil, nil, nil
	}
	j.noteRereads()
	if j.dirty {
		shelf.SetJSON(j.shelf, stateKey, &j.chain.state)
		j.dirty = false
	}
	return j.shelf.Changes(), j.shelf.Saved, nil
}

// progress reports false until every query has a position.
func (j *Job) progress() (p progress, known bool) {
	p.caughtUp = true
	for i, stream := range j.streams {
		position := stream.Position()
		if position == nil {
			return progress{}, false
		}
		if i == 0 || position.From < p.settled {
			p.settled = position.From
		}
		p.caughtUp = p.caughtUp && stream.CaughtUp()
	}
	return p, j.loaded && j.project.Settings.Digests
}

// archiveUnsent adds the digests that have been issued since it was last called.
func (j *Job) archiveUnsent(ctx context.Context) error {
	c := &j.chain
	var fresh []digest.Digest
	highest := c.Archived
	for _, text := range c.Unsent {
		// One of an earlier format or key could not be sealed again as it was.
		if d, err := c.key.Open(text); err == nil && d.Number > c.Archived && c.key.Seal(d) == text {
			fresh, highest = append(fresh, d), max(highest, d.Number)
		}
	}
	if err := j.archive.add(ctx, fresh); err != nil {
		return checkpoint.Unreadable(err)
	}
	c.Archived, j.dirty = highest, true
	return nil
}

// Reached returns the minute up to which a resend can have digests, or zero without them.
func (j *Job) Reached() wallclock.Minute {
	p, known := j.progress()
	if !known {
		return 0
	}
	return min(p.settled, wallclock.Of(time.Unix(j.chain.End, 0).In(j.chain.cuts.Zone)))
}

// Resent is all that a resend has shipped of a span of up to a day.
type Resent struct {
	Span wallclock.Span
	Set  digest.Set
}

// FinishResend ships the kept digests of a span again, and then one for each of its days that was
// shipped whole. After an error it can be called again.
func (j *Job) FinishResend(ctx context.Context, shipment int, span wallclock.Span, days []Resent) error {
	if !j.project.Settings.Digests {
		return nil
	}
	c, now := &j.chain, j.now()
	instants := func(s wallclock.Span) digest.Span {
		return digest.Span{Begin: c.cuts.Instant(s.Begin), End: c.cuts.Instant(s.End)}
	}
	if err := j.archiveUnsent(ctx); err != nil {
		return err
	}
	kept, err := j.archive.overlapping(ctx, instants(span))
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	for _, d := range kept {
		c.Unsent = append(c.Unsent, c.key.Seal(d))
	}
	for _, day := range days {
		d := digest.Digest{Kind: digest.Resend, Link: digest.Link{Span: instants(day.Span)}, Set: day.Set, Shipment: int64(shipment)}
		for _, earlier := range kept {
			if stamp := earlier.Time(); !stamp.Before(d.Begin) && stamp.Before(d.End) {
				d.Earlier.Add(earlier.Number)
			}
		}
		if d.End.After(d.Begin) {
			c.issue(d, now)
		}
	}
	return nil
}
