package receiver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// saveTimeout bounds how long a storage that hangs can hold up shutdown.
const saveTimeout = 5 * time.Second

// prepare leaves the stream with a saved position in the log that its token means now.
func (s *stream) prepare(ctx context.Context) error {
	p := s.project
	if err := s.load(ctx); err != nil {
		return err
	}
	if err := p.readToken(); err != nil {
		return err
	}
	p.lookUpProject(ctx)
	source := s.source()
	if !s.checkpoint.Source.Matches(source) {
		if err := s.setAside(ctx, source); err != nil {
			return err
		}
	}
	if source.ProjectID != 0 && s.checkpoint.Source != source {
		s.checkpoint.Source, s.dirty = source, true
	}
	if s.cursor == nil {
		if err := s.begin(ctx); err != nil {
			return err
		}
	}
	// Nothing more is shipped while the last batch is unsaved, so that a crash
	// repeats one batch at most. Credits alone can wait for the end of the turn.
	if s.failures > 0 || s.savedRevision != s.cursor.Revision() {
		return s.save(ctx)
	}
	return nil
}

func (s *stream) source() checkpoint.Source {
	r := s.project.receiver
	source := checkpoint.Source{
		Server:    strings.ToLower(r.settings.Endpoint.Host) + strings.TrimSuffix(r.settings.Endpoint.Path, "index.php"),
		ProjectID: s.project.lookups.project.ID,
	}
	if f := s.filters; f != (api.Filters{}) {
		// Only a record id can be secret. Without one, a new hash_key keeps the position.
		key := ""
		if f.Record != "" {
			key = string(r.settings.HashKey)
		}
		source.Filters = keyed.New(key, "filters").Text(strings.Join([]string{f.LogType, f.User, f.Record, f.DAG}, "\x00"))
	}
	return source
}

// load reads the checkpoint, or saves a first one, unless that is done.
func (s *stream) load(ctx context.Context) error {
	if s.checkpoint != nil {
		return nil
	}
	s.slot = checkpoint.NewSlot(s.project.receiver.storage, s.project.settings.Name, s.name)
	saved, err := s.slot.Load(ctx)
	if err != nil {
		return unreadable(err)
	}
	if saved == nil {
		s.resume(&checkpoint.Checkpoint{Source: s.source(), Created: s.project.since})
		return s.save(ctx)
	}
	s.resume(saved)
	s.dirty = false
	return nil
}

func unreadable(err error) error {
	remedy := "check the storage extension"
	switch {
	case errors.Is(err, checkpoint.ErrNewer):
		remedy = "it is left as it is; run that release again"
	case errors.Is(err, checkpoint.ErrDamaged):
		remedy = "it is left as it is; restore the storage from a backup, or give the project a new name and a start_at before the damage"
	}
	return failure{reasonCheckpoint, fmt.Errorf("cannot load the checkpoint: %w: %s", err, remedy)}
}

// resume makes c the stream's checkpoint.
func (s *stream) resume(c *checkpoint.Checkpoint) {
	p, r := s.project, s.project.receiver
	s.checkpoint, s.cursor, s.savedRevision, s.dirty = c, nil, 0, true
	s.caughtUp, s.inquiry = false, inquiry{}
	s.gapRetry = gapSchedule{retries: map[wallclock.Minute]*gapRetry{}}
	if s == p.streams[0] {
		p.ownCalls = append(slices.Clone(c.OwnCalls), p.ownCalls...)
	}
	switch start := p.settings.Start; {
	case c.Position != nil:
		s.cursor = cursor.New(*c.Position, r.calendar, r.settings.Lookback)
		c.Position = s.cursor.Position()
		s.deliveredTo = time.Now().Add(-max(s.behind(c.Position.From), 0))
	case start.At != 0:
		s.deliveredTo = time.Now().Add(-max(s.behind(start.At), 0))
	default:
		s.deliveredTo = c.Created.Add(-start.Ago)
	}
}

// setAside keeps the position in a log that the project's name no longer means.
func (s *stream) setAside(ctx context.Context, now checkpoint.Source) error {
	old := s.checkpoint
	if old.Position != nil {
		aside := s.slot.Aside(old.Source)
		if _, err := aside.Load(ctx); err != nil {
			return unreadable(err)
		}
		if err := aside.Save(ctx, old); err != nil {
			return unsaved(err)
		}
		s.logger.Warn("The name now means another server, project or filter, so its position is not reused; it is kept in case the change is undone",
			zap.String("server", now.Server), zap.String("previous_server", old.Source.Server),
			zap.Int64("project_id", now.ProjectID), zap.Int64("previous_project_id", old.Source.ProjectID),
			zap.Bool("filters_changed", now.Filters != old.Source.Filters))
	}
	s.resume(&checkpoint.Checkpoint{Source: now, Created: s.project.since})
	return nil
}

// begin gives the stream its first position: one set aside earlier, or start_at.
func (s *stream) begin(ctx context.Context) error {
	p, r := s.project, s.project.receiver
	c, err := s.slot.Aside(s.checkpoint.Source).Load(ctx)
	if err != nil {
		return unreadable(err)
	}
	if c == nil {
		from, err := p.startMinute(ctx, s.checkpoint.Created)
		if err != nil {
			return err
		}
		c = &checkpoint.Checkpoint{
			Source: s.checkpoint.Source, Created: s.checkpoint.Created,
			Position: &cursor.Position{From: from}, UIDScope: s.uidScope(),
		}
	}
	s.resume(c)
	if created := p.lookups.project.Created; created != 0 {
		s.cursor.ExpectQuietUntil(min(created, r.clock.wallAt(time.Now())) - wallclock.Day)
	}
	s.logger.Info("Starting to read the log", zap.Stringer("from", c.Position.From))
	return s.save(ctx)
}

// startMinute resolves start_at for a query that first ran at created.
func (p *project) startMinute(ctx context.Context, created time.Time) (wallclock.Minute, error) {
	r, start := p.receiver, p.settings.Start
	wallAt := r.clock.wallAt
	// With a wrong timezone, "now" could lie hours in the server's future. And to
	// go on without the project's id is right only if the log works without it.
	if _, measured := r.clock.knownError(); !measured && start.At == 0 || p.lookups.project.ID == 0 {
		rows, readable, err := p.probeClock(ctx)
		switch {
		case !readable || ctx.Err() != nil:
			return 0, cmp.Or(ctx.Err(), err)
		case err != nil:
			wallAt = r.clock.leastWallAt // Better to start too early than too late.
		case rows == nil:
			p.logger.Warn("The token's own calls do not show in its log, so timezone cannot be checked; if its user is in a data access group, only that group's entries are shipped")
		}
	}
	if start.At != 0 {
		return start.At, nil
	}
	if now := time.Now(); created.After(now) {
		created = now // The collector's clock has been set back.
	}
	return max(r.calendar.Settled(wallAt(created.Add(-start.Ago)), 0), settings.Beginning), nil
}

// save writes the checkpoint if it has changed. It outlasts ctx, so that a batch
// accepted during shutdown is not sent again.
func (s *stream) save(ctx context.Context) error {
	p := s.project
	var revision uint64
	if s.cursor != nil {
		revision = s.cursor.Revision()
	}
	if s.checkpoint == nil || !s.dirty && revision == s.savedRevision {
		return nil
	}
	if s == p.streams[0] {
		s.checkpoint.OwnCalls = slices.Concat(p.ownCalls, p.newCalls)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveTimeout)
	defer cancel()
	if err := s.slot.Save(ctx, s.checkpoint); err != nil {
		return unsaved(err)
	}
	s.savedRevision, s.dirty = revision, false
	return nil
}

func unsaved(err error) error {
	return failure{reasonCheckpoint, fmt.Errorf("cannot save the checkpoint: %w: check the storage extension and its free space", err)}
}

// hasher keys the stream's fingerprints and uids.
func (s *stream) hasher() *keyed.Hasher {
	if key := s.project.receiver.settings.HashKey; key != "" {
		return keyed.New(string(key), "rows/"+s.checkpoint.UIDScope)
	}
	return keyed.New(strings.ToUpper(string(s.project.token)), "rows")
}

// uidScope prefers the project's id, which gives a row the same uid under any name
// and after a lost checkpoint.
func (s *stream) uidScope() string {
	p, r := s.project, s.project.receiver
	server := r.settings.Endpoint.Hostname() + r.settings.Endpoint.Path
	if id := p.lookups.project.ID; id != 0 {
		return fmt.Sprintf("%s%d", server, id)
	}
	return fmt.Sprintf("%s%s/%s", server, r.set.ID, p.settings.Name)
}
