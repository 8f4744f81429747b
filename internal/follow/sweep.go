package follow

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
)

// sweep reads and delivers the next window on the way to the present.
func (s *Stream) sweep(ctx context.Context) error {
	s.resting = false
	w := s.cursor.Next(s.project.Now())
	reply, err := s.read(ctx, w)
	if err != nil {
		return s.windowFailed(w, err)
	}
	s.windowWorked()
	s.due = time.Now()
	s.dirty = s.dirty || s.cursor.SetForward(reply)
	if s.rewind(reply) {
		return nil
	}
	read, err := s.preview(ctx, w, reply)
	if err != nil {
		return err
	}
	if err := s.deliver(ctx, read); err != nil {
		s.sendScout(ctx)
		return err
	}
	s.scout = scout{}
	for _, p := range s.previewers {
		if err := p.Shipped(ctx, w.Open()); err != nil {
			return err
		}
	}

	s.firstLook = s.firstLook && !w.Open() && w.End <= s.firstStart()
	reached := reply.Sent
	if s.caughtUp = w.Open(); s.caughtUp {
		s.due, s.resting, s.polled = reply.Sent, true, reply.Now
		s.endHistory()
	} else {
		reached = reached.Add(-max(reply.Now-w.End, 0).Duration())
	}
	// Each sweep starts with minutes that an earlier one has delivered.
	if reached.After(s.progress.DeliveredTo) {
		s.progress.DeliveredTo = reached
	}
	s.progress.LastSuccess, s.progress.Failing = time.Now(), ""
	s.trouble.Clear()
	// Whether the token sees its own calls decides how the position moves, after a crash too.
	s.dirty = s.dirty || s.query.OwnCalls && s.checkpoint.Echo.Heard != s.project.Echo().Heard
	s.project.ReportLookups()
	s.project.CheckZoneOnce(ctx)
	return nil
}

// preview returns the entries to ship, once the previewers have seen them.
func (s *Stream) preview(ctx context.Context, w cursor.Window, reply *cursor.Reply) (*sifted, error) {
	for first := true; ; first = false {
		read, readAgain := s.sift(w, reply), false
		read.cargo.Previewed = true
		for _, p := range s.previewers {
			wanted, err := p.Preview(ctx, &read.cargo, read.Fresh, w.Open())
			if err != nil {
				return nil, err
			}
			readAgain = readAgain || wanted
		}
		if !readAgain || !first {
			return read, nil
		}
		var err error
		if reply, err = s.read(ctx, w); err != nil {
			return nil, err
		}
	}
}

// rewind reports whether the server's clock was set back so far that the reply is of no use.
func (s *Stream) rewind(reply *cursor.Reply) bool {
	jump := s.cursor.Rewind(reply)
	if jump == 0 {
		return false
	}
	s.logger.Warn("The server's clock was set back, so that stretch is read again; repeats keep their uids", zap.Duration("by", jump))
	s.account.Uncover()
	s.rereads++
	// What is written from now on is not history, whatever its stamp.
	s.checkpoint.FirstStart, s.dirty = min(s.checkpoint.FirstStart, reply.Now), true
	return true
}

func (s *Stream) read(ctx context.Context, w cursor.Window) (*cursor.Reply, error) {
	reply, err := s.project.Read(ctx, s.query.Filters, w)
	if err == nil {
		s.logger.Debug("Read a window", zap.Stringer("begin", w.Begin), zap.Int64("minutes", int64(w.Width)), zap.Int("rows", len(reply.Rows)))
	}
	return reply, err
}
