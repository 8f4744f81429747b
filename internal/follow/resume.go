package follow

import (
	"cmp"
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// prepare leaves the stream with a saved position in the log that its token means now.
func (s *Stream) prepare(ctx context.Context) error {
	p := s.project
	if err := s.load(ctx); err != nil {
		return err
	}
	if err := p.ReadToken(); err != nil {
		return err
	}
	// As the first call of a run, the marker separates its rows from all that came before.
	if s.query.OwnCalls && !s.failed && p.CallMarker(ctx) {
		s.dirty = true
	}
	p.LookUpInfo(ctx)
	source := p.Source(s.query.Filters)
	// A position that is resumed may have to follow the server to its new address.
	for !s.checkpoint.Source.Matches(source) {
		if err := s.changeSource(ctx, source); err != nil {
			return err
		}
	}
	if c, created := s.checkpoint, p.Info().Created; source.ProjectID != 0 && (c.Source != source || c.Origin.Created != created) {
		c.Source, c.Origin.Created, s.dirty = source, created, true
	}
	if s.cursor == nil {
		if err := s.begin(ctx); err != nil {
			return err
		}
	}
	// Nothing more is shipped while the last batch is unsaved, so that a crash
	// repeats one batch at most.
	return s.save(ctx)
}

// load reads the checkpoint, or saves a first one, unless that is done.
func (s *Stream) load(ctx context.Context) error {
	if s.checkpoint != nil {
		return nil
	}
	saved, err := s.slot.Load(ctx)
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	if saved == nil {
		s.resume(&checkpoint.Checkpoint{Source: s.project.Source(s.query.Filters), Created: s.project.Since()})
		return s.project.Store.Save(ctx)
	}
	s.resume(saved)
	s.restoreAccount(saved)
	s.dirty = false
	return nil
}

func (s *Stream) restoreAccount(c *checkpoint.Checkpoint) {
	if s.project.AccountsForCalls() {
		s.account.Restore(c.OwnCalls)
	}
}

// resume makes c the stream's checkpoint.
func (s *Stream) resume(c *checkpoint.Checkpoint) {
	p := s.project
	if s.cursor != nil {
		s.rereads++
	}
	s.checkpoint, s.cursor, s.saved.cursor, s.dirty = c, nil, 0, true
	s.caughtUp, s.inquiry = false, inquiry{}
	s.gapRetries = newGapRetries(p.Backoff)
	if s.query.OwnCalls {
		p.RestoreEcho(c.Echo)
	}
	when := func(m wallclock.Minute) time.Time { return time.Now().Add(-max(p.Now()-m, 0).Duration()) }
	switch start := p.Settings.Start; {
	case c.Position != nil:
		s.cursor = cursor.New(*c.Position, p.Server.Calendar, p.Server.Settings.Lookback)
		c.Position = s.cursor.Position()
		beginRecent(c)
		s.progress.DeliveredTo = when(c.Position.From)
		c.Active = cmp.Or(c.Active, c.Position.From)
		p.NoteActive(c.Active)
	case start.At != 0:
		s.progress.DeliveredTo = when(start.At)
	default:
		s.progress.DeliveredTo = c.Created.Add(-start.Ago)
	}
}

// begin gives the stream its first position: one set aside earlier, or start_at.
func (s *Stream) begin(ctx context.Context) error {
	p := s.project
	c, err := s.slot.Aside(s.checkpoint.Source).Load(ctx)
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	if c == nil || c.Position == nil {
		from, err := s.startMinute(ctx)
		if err != nil {
			return err
		}
		from = min(from, cmp.Or(s.checkpoint.NotAfter, from))
		// The mark lets the very first reply show that the server's clock has been set back.
		now := time.Now()
		mark := cursor.Mark{Settled: min(from, p.Now()), Date: p.Server.Clock.At(now), Received: now}
		c = &checkpoint.Checkpoint{
			Source: s.checkpoint.Source, Created: s.checkpoint.Created, Origin: s.checkpoint.Origin,
			Position: &cursor.Position{From: from, Mark: mark}, UIDScope: p.UIDScope(),
		}
		s.firstLook = true
	}
	c.Asides = s.checkpoint.Asides
	s.restoreAccount(c)
	s.resume(c)
	if created := p.Info().Created; created != 0 {
		s.cursor.ExpectQuietUntil(min(created, p.Now()) - wallclock.Day)
	}
	s.logger.Info("Starting to read the log", zap.Stringer("from", c.Position.From))
	return p.Store.Save(ctx)
}

// startMinute resolves start_at.
func (s *Stream) startMinute(ctx context.Context) (wallclock.Minute, error) {
	p, clock := s.project, s.project.Server.Clock
	start, wallAt := p.Settings.Start, clock.WallAt
	// With a wrong timezone, "now" could lie hours in the server's future, and history
	// would not be told from news. And to go on without the project's id is right only
	// if the log works without it.
	if _, measured := clock.Offset(); !measured || p.Info().ID == 0 {
		rows, readable, err := p.ProbeClock(ctx)
		switch {
		case !readable && (start.At == 0 || p.Info().ID == 0) || ctx.Err() != nil:
			return 0, cmp.Or(ctx.Err(), err)
		case err != nil:
			wallAt = clock.LeastWallAt // Better to start too early than too late.
		case rows == nil:
			p.Logger.Warn("The token's own calls do not show in its log, so timezone cannot be checked; if its user is in a data access group, only that group's entries are shipped")
		}
	}
	if start.At != 0 {
		return start.At, nil
	}
	// If the first run seems to be in the future, the collector's clock has been set back.
	ago := max(time.Since(s.checkpoint.Created), 0) + start.Ago
	return max(p.Server.Calendar.Settled(s.stampAgo(ago, wallAt), 0), settings.Beginning), nil
}

// stampAgo returns the earliest that the server's clock may have shown some time ago. wallAt
// estimates that clock by the present offset.
func (s *Stream) stampAgo(ago time.Duration, wallAt func(time.Time) wallclock.Minute) wallclock.Minute {
	now, server := time.Now(), s.project.Server
	stamp := wallAt(now.Add(-ago))
	if offset, _ := server.Clock.Offset(); offset != 0 {
		// A wrong timezone does not say when the server's clock last skipped an hour.
		stamp = min(stamp, server.Calendar.Settled(wallAt(now), wallclock.Minute(ago/time.Minute)))
	}
	return stamp
}

// firstStart returns the stamp of the moment when the query first ran, and keeps it once
// the server's clock has been measured.
func (s *Stream) firstStart() wallclock.Minute {
	if s.checkpoint.FirstStart != 0 {
		return s.checkpoint.FirstStart
	}
	clock := s.project.Server.Clock
	stamp := s.stampAgo(max(time.Since(s.checkpoint.Created), 0), clock.WallAt)
	if _, measured := clock.Offset(); measured {
		s.checkpoint.FirstStart, s.dirty = stamp, true
	}
	return stamp
}

// endHistory settles the first start at the first catch-up, if the server's clock is still not
// measured. With a wrong timezone the estimate may be hours too late, and new entries would pass
// for history and raise no alert. But whatever follows the newest entry so far is new.
func (s *Stream) endHistory() {
	estimate, c := s.firstStart(), s.checkpoint
	if c.FirstStart == 0 {
		earliest := s.project.Server.Clock.LeastWallAt(c.Created)
		c.FirstStart, s.dirty = min(estimate, max(c.Origin.Newest.Minute+1, earliest)), true
	}
}
