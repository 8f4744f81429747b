package follow

import (
	"cmp"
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
	// longestOverlap is how long before the collector users may have moved.
	longestOverlap = 2 * wallclock.Day
	// After this many failed comparisons with a server that answers, the requests that fail
	// are taken to find nothing. The minutes that they ask for may be unreadable for good.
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

// noteLandmarks keeps the first and the newest of the entries that would not be in any other log.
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
	old, verdict, firstNew := s.checkpoint, different, wallclock.Minute(0)
	atOldServer := now
	atOldServer.Server = old.Source.Server
	if old.Position != nil && old.Source.Matches(atOldServer) {
		if err := s.requireAnswer(ctx); err != nil {
			return err
		}
		var err error
		if verdict, err = s.compare(ctx); err == nil && verdict == same {
			verdict, firstNew, err = s.findFirstNewMinute(ctx)
		}
		if err != nil {
			if s.project.Info().ID != 0 {
				s.failedComparisons++
			}
			return err
		}
	}
	if verdict == same {
		s.logger.Info("The project has moved to a new address, and keeps its position and uids",
			zap.String("server", conceal.Mask(now.Server)), zap.String("previous_server", conceal.Mask(old.Source.Server)),
			zap.Stringer("from", min(firstNew, old.Position.From)))
		if firstNew < old.Position.From {
			s.cursor.ReadAgainFrom(firstNew)
			s.account.Uncover()
		}
		old.Origin.MovedFrom, old.Source.Server, s.dirty = old.Source.Server, now.Server, true
		return nil
	}
	earlier, err := s.findAside(ctx, now)
	if err == nil {
		err = s.setAside(ctx, now)
	}
	switch {
	case err != nil:
		return err
	case earlier != nil:
		earlier.Asides = s.checkpoint.Asides
		s.restoreAccount(earlier)
		s.resume(earlier)
		s.logger.Info("The change is undone, so the earlier position is resumed", zap.Stringer("from", earlier.Position.From))
	case verdict == unproven:
		s.checkpoint.NotAfter, s.checkpoint.Created = old.Position.From, old.Created
	}
	return nil
}

// requireAnswer returns an error if the server gives neither the project's information nor its
// log. A server that is down shows nothing about whose log it has.
func (s *Stream) requireAnswer(ctx context.Context) error {
	if s.project.Info().ID != 0 {
		return nil
	}
	if _, err := s.read(ctx, cursor.MinuteWindow(s.project.Now(), false)); err != nil {
		return err
	}
	// The server may have come back only since the look-up failed.
	s.project.RetryLookupsSoon()
	s.project.LookUpInfo(ctx)
	return nil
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
	switch {
	case found > 0 && found == len(minutes) && !hadLandmark:
		return same, nil
	case found > 0 || len(minutes) == 0 && !hadLandmark:
		return unproven, nil
	}
	return different, nil
}

// findFirstNewMinute returns the first minute for which the new server may have entries that the
// old one lacked. Users may have worked there while the position moved on at the old address.
func (s *Stream) findFirstNewMinute(ctx context.Context) (likeness, wallclock.Minute, error) {
	old := s.checkpoint
	newest, end := old.Origin.Newest, old.Position.From
	whole, err := s.holdsLandmark(ctx, newest)
	if err != nil {
		return different, 0, err
	}
	// No entry was delivered after the newest landmark, so any that follows it is new. If the
	// copy lacks the landmark, it was made some time before.
	begin := cmp.Or(newest.Minute, old.FirstStart, end)
	lacksEntries := !whole && newest.KeyID == s.Hasher().KeyID()
	// Where the clock has shown the same minutes twice, a later entry can have an earlier stamp.
	inOrder := s.project.Server.Calendar.Settled(begin, 0) == begin && begin > s.setBackFrom()
	if lacksEntries || !inOrder {
		newest = checkpoint.Landmark{}
		// A day earlier, but no more than an hour before there was anything to deliver.
		begin = max(begin-wallclock.Day, min(old.FirstStart, begin-wallclock.Hour))
	}
	begin = s.project.Server.Calendar.Settled(max(begin, end-longestOverlap), 0)
	if begin >= end {
		return same, end, nil
	}
	// After a long stop, the only rows that show the copy to be recent may lie beyond the position.
	end = max(end, old.Origin.Newest.Minute)
	w := cursor.Window{Begin: begin, End: end, Width: end - begin, CSV: s.failedComparisons%2 == 1}
	reply, err := s.read(ctx, w)
	switch {
	case err != nil && (s.failedComparisons < mostFailedComparisons || ctx.Err() != nil):
		return different, 0, err
	case err != nil:
		return same, begin, nil //nolint:nilerr // The sweep can read all of it again, and copes with bad minutes.
	case len(reply.Rows) == 0 && lacksEntries && old.Echo.Heard && old.FirstStart < begin:
		return unproven, 0, nil // A copy without even the receiver's calls is more likely a test server.
	}
	return same, s.firstEntryAfter(newest, w, reply), nil
}

// firstEntryAfter returns the minute of the first entry of a reply that may follow a landmark and
// that is not one of the receiver's calls, or the end of the window. Without the landmark, any such entry counts.
func (s *Stream) firstEntryAfter(landmark checkpoint.Landmark, w cursor.Window, reply *cursor.Reply) wallclock.Minute {
	hasher, passed := s.Hasher(), false
	for _, row := range slices.Backward(reply.Rows) {
		minute, _, readable := wallclock.ParseStamp(row.Timestamp)
		switch {
		case !readable || minute < max(w.Begin, landmark.Minute) || s.project.MayBeOwn(row):
		case passed || minute > landmark.Minute:
			return minute
		default:
			// Of identical rows, the first counts as the landmark. Under another key, any row may be it.
			passed = landmark.KeyID != hasher.KeyID() || cursor.CoreOf(row, hasher) == landmark.Core
		}
	}
	return w.End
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
	reply, err := s.read(ctx, cursor.MinuteWindow(minute, s.failedComparisons%2 == 1))
	switch {
	case err == nil:
		return cursor.Holds(reply, minute, tally, s.project.Server.Calendar, s.Hasher()), nil
	case s.failedComparisons < mostFailedComparisons:
		return false, err
	}
	return false, ctx.Err()
}

// setAside keeps the position in a log that the project's name no longer means.
func (s *Stream) setAside(ctx context.Context, now checkpoint.Source) error {
	old := s.checkpoint
	asides := old.Asides
	if old.Position != nil {
		asides = append(slices.DeleteFunc(slices.Clone(asides), func(other checkpoint.Source) bool { return other == old.Source }), old.Source)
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
	created := s.project.Since()
	if old.Position == nil {
		created = old.Created // Nothing has been read yet, so start_at still counts from the first run.
	}
	s.resume(&checkpoint.Checkpoint{Source: now, Created: created, Asides: asides[max(len(asides)-maxAsides, 0):]})
	return nil
}
