package follow

import (
	"context"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Project ids are small numbers that every server hands out, and a test server may even
// share a token with the real one. So a project at a new address counts as the same only
// if its log has rows that were delivered from the old.

// minutesCompared bounds the requests that this takes.
const minutesCompared = 4

// likeness says how a log at a new address compares with the one that a position is in.
type likeness int

const (
	different likeness = iota
	// unproven logs get new uids, but begin no later than the old position.
	unproven
	same
)

// noteLandmark keeps the newest of some entries that would not be in any other log.
func (s *Stream) noteLandmark(parcels []ship.Parcel, cargo *ship.Cargo) {
	origin := &s.checkpoint.Origin
	for _, parcel := range slices.Backward(parcels) {
		if !parcel.Undated && parcel.Minute >= origin.Minute && parcel.Fate != ship.Skipped && owncalls.MethodOf(parcel.Row) == "" {
			origin.Minute, origin.Core, origin.KeyID = parcel.Minute, cursor.CoreOf(parcel.Row, cargo.Hasher), cargo.Hasher.KeyID()
			return
		}
	}
}

// changeSource deals with a name that now means something other than its checkpoint says.
func (s *Stream) changeSource(ctx context.Context, now checkpoint.Source) error {
	old, verdict := s.checkpoint, different
	atOldServer := now
	if atOldServer.Server = old.Source.Server; old.Position != nil && old.Source.Matches(atOldServer) {
		var err error
		if verdict, err = s.compare(ctx); err != nil {
			return err
		}
	}
	if verdict == same {
		s.logger.Info("The project has moved to a new address, and keeps its position and uids",
			zap.String("server", conceal.Mask(now.Server)), zap.String("previous_server", conceal.Mask(old.Source.Server)))
		old.Origin.MovedFrom, old.Source.Server, s.dirty = old.Source.Server, now.Server, true
		return nil
	}
	if err := s.setAside(ctx, now); err != nil {
		return err
	}
	if verdict == unproven {
		s.checkpoint.NotAfter, s.checkpoint.Created = old.Position.From, old.Created
	}
	return nil
}

func (s *Stream) compare(ctx context.Context) (likeness, error) {
	old, created := s.checkpoint, s.project.Info().Created
	dated := created != 0 && old.Origin.Created != 0
	if dated && created != old.Origin.Created {
		return different, nil
	}
	if vouched, err := s.vouchedFor(ctx); vouched || err != nil {
		return same, err
	}

	hasher := s.Hasher()
	landmark := old.Origin.KeyID == hasher.KeyID()
	if landmark {
		tally := &cursor.Tally{KeyID: old.Origin.KeyID, Fingerprints: []uint64{0}, Cores: []cursor.Core{old.Origin.Core}}
		if found, err := s.holds(ctx, old.Origin.Minute, tally); found || err != nil {
			return same, err
		}
	}
	// The last minutes before a move may not have been copied, so the oldest are asked for.
	minutes := slices.DeleteFunc(slices.Sorted(maps.Keys(old.Position.Tallies)), func(m wallclock.Minute) bool {
		return m < old.Position.From || len(old.Position.Tallies[m].Fingerprints) == 0
	})
	minutes = minutes[:min(len(minutes), minutesCompared)]
	found := 0
	for _, minute := range minutes {
		holds, err := s.holds(ctx, minute, old.Position.Tallies[minute])
		if err != nil {
			return different, err
		}
		if holds {
			found++
		}
	}
	switch {
	case found == len(minutes) && (found > 0 && (dated || !landmark) || dated && !landmark):
		return same, nil
	case found > 0 || dated || len(minutes) == 0 && !landmark:
		return unproven, nil
	}
	return different, nil
}

// vouchedFor reports whether another of the project's queries, which may have had more
// rows to go by, has made the same move.
func (s *Stream) vouchedFor(ctx context.Context) (bool, error) {
	for _, query := range Queries(s.project.Settings) {
		other, err := s.project.Store.Slot(query.Name).Load(ctx)
		if err != nil {
			return false, checkpoint.Unreadable(err)
		}
		if query != s.query && other != nil && other.Origin.MovedFrom == s.checkpoint.Source.Server && other.Source == s.project.Source(query.Filters) {
			return true, nil
		}
	}
	return false, nil
}

func (s *Stream) holds(ctx context.Context, minute wallclock.Minute, tally *cursor.Tally) (bool, error) {
	reply, err := s.read(ctx, cursor.GapWindow(minute, s.failed))
	if err != nil {
		return false, err
	}
	return cursor.Holds(reply, minute, tally, s.project.Server.Calendar, s.Hasher()), nil
}

// setAside keeps the position in a log that the project's name no longer means.
func (s *Stream) setAside(ctx context.Context, now checkpoint.Source) error {
	old := s.checkpoint
	if old.Position != nil {
		aside := s.slot.Aside(old.Source)
		if _, err := aside.Load(ctx); err != nil {
			return checkpoint.Unreadable(err)
		}
		if err := aside.Save(ctx, old); err != nil {
			return checkpoint.Unsaved(err)
		}
		s.logger.Warn("The name now means another server, project or filter, so its position is not reused; it is kept in case the change is undone",
			zap.String("server", conceal.Mask(now.Server)), zap.String("previous_server", conceal.Mask(old.Source.Server)),
			zap.Int64("project_id", now.ProjectID), zap.Int64("previous_project_id", old.Source.ProjectID),
			zap.Bool("filters_changed", now.Filters != old.Source.Filters))
	}
	s.resume(&checkpoint.Checkpoint{Source: now, Created: s.project.Since()})
	return nil
}
