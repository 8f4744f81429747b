package follow

import (
	"context"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// Project ids are small numbers that every server hands out, and a test server may even
// share a token with the real one. So a project at a new address counts as the same only
// if it has the same creation time, or rows that were delivered from the old.

const (
	// minutesCompared bounds the requests that this takes.
	minutesCompared = 4
	// maxAsides bounds the sources that a checkpoint lists. Older ones are still found under
	// the very same server, project and filter.
	maxAsides = 8
	// After this many failed requests to a server whose log works otherwise, the comparison goes on
	// without them. The minutes that they ask for may be unreadable for good.
	mostFailedComparisons = 4
)

// likeness says how a log at a new address compares with the one that a position is in.
type likeness int

const (
	different likeness = iota
	// unproven logs get new uids, but begin no later than the old position.
	unproven
	same
)

// noteLandmarks keeps two entries that would not be in any other log. Newest is the newest one.
// First is what was the newest before that, and then stays for as long as the key does.
func (s *Stream) noteLandmarks(parcels []ship.Parcel, hasher *keyed.Hasher) {
	origin := &s.checkpoint.Origin
	for _, parcel := range slices.Backward(parcels) {
		if !parcel.Undated && parcel.Minute >= origin.Newest.Minute && parcel.Fate != ship.Skipped && owncalls.MethodOf(parcel.Row) == "" {
			newest := checkpoint.Landmark{Minute: parcel.Minute, Core: cursor.CoreOf(parcel.Row, hasher), KeyID: hasher.KeyID()}
			if origin.First.KeyID != newest.KeyID {
				origin.First = origin.Newest
			}
			origin.Newest = newest
			return
		}
	}
}

// changeSource deals with a name that now means something other than its checkpoint says.
func (s *Stream) changeSource(ctx context.Context, now checkpoint.Source) error {
	earlier, err := s.findAside(ctx, now)
	if err != nil {
		return err
	}
	old, verdict := s.checkpoint, different
	atOldServer := now
	atOldServer.Server = old.Source.Server
	resumable := earlier != nil && earlier.Position != nil
	if !resumable && old.Position != nil && old.Source.Matches(atOldServer) {
		if verdict, err = s.followMove(ctx, now); err != nil || verdict == same {
			return err
		}
	}
	if err := s.setAside(ctx, now); err != nil {
		return err
	}
	switch {
	case resumable:
		earlier.Asides = without(s.checkpoint.Asides, earlier.Source)
		s.restoreAccount(earlier)
		s.resume(earlier)
		s.logger.Info("The change is undone, so the earlier position is resumed", zap.Stringer("from", earlier.Position.From))
	case verdict == unproven:
		s.checkpoint.NotAfter, s.checkpoint.Created = old.Position.From, old.Created
	case earlier != nil:
		s.checkpoint.Created = earlier.Created // start_at counts from that run.
	}
	return nil
}

// followMove takes the position to a new address if the log there is the same.
func (s *Stream) followMove(ctx context.Context, now checkpoint.Source) (likeness, error) {
	if err := s.requireAnswer(ctx); err != nil {
		return different, err
	}
	if verdict, err := s.compare(ctx); err != nil || verdict != same {
		return verdict, err
	}
	firstNew, isStaleCopy, err := s.findFirstNewMinute(ctx)
	if err != nil || isStaleCopy {
		return unproven, err
	}
	old := s.checkpoint
	s.logger.Info("The project has moved to a new address, and keeps its position and uids",
		zap.String("server", conceal.Mask(now.Server)), zap.String("previous_server", conceal.Mask(old.Source.Server)),
		zap.Stringer("from", firstNew))
	if firstNew < old.Position.From {
		s.cursor.ReadAgainFrom(firstNew)
		s.rereads++
		s.account.Uncover()
	}
	old.Origin.MovedFrom, old.Source.Server, s.dirty = old.Source.Server, now.Server, true
	return same, nil
}

// requireAnswer returns an error if the server gives neither the project's information nor its
// log. A server that is down shows nothing about whose log it has.
func (s *Stream) requireAnswer(ctx context.Context) error {
	if s.project.Info().ID != 0 {
		return nil
	}
	if err := s.readPresentMinute(ctx); err != nil {
		return err
	}
	// The server may have come back only since the look-up failed.
	s.project.RetryLookupsSoon()
	s.project.LookUpInfo(ctx)
	return nil
}

// readPresentMinute is the cheapest way to see whether the log works at all.
func (s *Stream) readPresentMinute(ctx context.Context) error {
	_, err := s.read(ctx, cursor.MinuteWindow(s.project.Now(), false))
	return err
}

// findAside returns the position that was set aside for what the name means now, or nil. If
// the server has moved while another filter was in force, that is one at an old address.
func (s *Stream) findAside(ctx context.Context, now checkpoint.Source) (*checkpoint.Checkpoint, error) {
	for _, source := range slices.Backward(s.checkpoint.Asides) {
		atThatServer := now
		if now.Filters != s.checkpoint.Source.Filters {
			atThatServer.Server = source.Server
		}
		if !source.Matches(atThatServer) {
			continue
		}
		found, err := s.slot.Aside(source).Load(ctx)
		if err != nil {
			return nil, checkpoint.Unreadable(err)
		}
		return found, nil
	}
	return nil, nil
}

func (s *Stream) compare(ctx context.Context) (likeness, error) {
	old, created := s.checkpoint, s.project.Info().Created
	if created != 0 && old.Origin.Created != 0 {
		if created != old.Origin.Created {
			return different, nil
		}
		return same, nil
	}
	if vouched, err := s.vouchedFor(ctx); vouched || err != nil {
		return same, err
	}
	for _, landmark := range []checkpoint.Landmark{old.Origin.Newest, old.Origin.First} {
		if found, err := s.holdsLandmark(ctx, landmark); found || err != nil {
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
	hadLandmark := old.Origin.Newest.KeyID == s.Hasher().KeyID()
	// The creation time would have settled it, and a copy may lack the landmarks.
	lookupFailed := old.Origin.Created != 0 && s.project.Info().ID == 0
	switch {
	case found > 0 && found == len(minutes) && !hadLandmark:
		return same, nil
	case found > 0, len(minutes) == 0 && !hadLandmark, lookupFailed, s.failedComparisons > mostFailedComparisons:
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

func (s *Stream) holdsLandmark(ctx context.Context, landmark checkpoint.Landmark) (bool, error) {
	if landmark.KeyID != s.Hasher().KeyID() {
		return false, nil
	}
	// A landmark has only its row's core. The fingerprint is a stand-in that matches no row, so the core decides.
	return s.holds(ctx, landmark.Minute, &cursor.Tally{KeyID: landmark.KeyID, Fingerprints: []uint64{0}, Cores: []cursor.Core{landmark.Core}})
}

func (s *Stream) holds(ctx context.Context, minute wallclock.Minute, tally *cursor.Tally) (bool, error) {
	reply, err := s.readToCompare(ctx, cursor.MinuteWindow(minute, false))
	return reply != nil && cursor.Holds(reply, minute, tally, s.project.Server.Calendar, s.Hasher()), err
}

// readToCompare reads a window at the new address, as JSON and CSV by turns. It returns neither a
// reply nor an error once the comparison must do without that window.
func (s *Stream) readToCompare(ctx context.Context, w cursor.Window) (*cursor.Reply, error) {
	w.CSV = s.failedComparisons%2 == 1
	reply, err := s.read(ctx, w)
	if err == nil {
		return reply, nil
	}
	if s.readPresentMinute(ctx) != nil {
		return nil, err // The whole log fails, which says nothing about the window.
	}
	s.failedComparisons++
	if s.failedComparisons > mostFailedComparisons {
		return nil, nil //nolint:nilnil // See above.
	}
	return nil, err
}

// setAside keeps the position in a log that the project's name no longer means.
func (s *Stream) setAside(ctx context.Context, now checkpoint.Source) error {
	old := s.checkpoint
	aside := s.slot.Aside(old.Source)
	existing, err := aside.Load(ctx)
	if err != nil {
		return checkpoint.Unreadable(err)
	}
	// Without a position, a checkpoint still says when start_at was first in force.
	if old.Position != nil || existing == nil {
		if err := aside.Save(ctx, old); err != nil {
			return checkpoint.Unsaved(err)
		}
	}
	asides := append(without(old.Asides, old.Source), old.Source)
	if old.Position != nil {
		s.logger.Warn("The name now means another server, project or filter, so its position is not reused; it is kept in case the change is undone",
			zap.String("server", conceal.Mask(now.Server)), zap.String("previous_server", conceal.Mask(old.Source.Server)),
			zap.Int64("project_id", now.ProjectID), zap.Int64("previous_project_id", old.Source.ProjectID),
			zap.Bool("filters_changed", now.Filters != old.Source.Filters))
	}
	created := s.project.Since()
	if old.Position == nil {
		created = old.Created // Nothing has been read yet, so start_at still counts from the first run.
	}
	s.resume(&checkpoint.Checkpoint{Source: now, Created: created, Asides: asides[max(len(asides)-maxAsides, 0):]})
	return nil
}

func without(sources []checkpoint.Source, source checkpoint.Source) []checkpoint.Source {
	return slices.DeleteFunc(slices.Clone(sources), func(other checkpoint.Source) bool { return other == source })
}
