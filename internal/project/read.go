package project

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/schedule"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// ReadLog asks for rows, and learns nothing from them.
func (p *Project) ReadLog(ctx context.Context, query api.LogQuery) ([]*logrow.Row, api.Call, error) {
	return p.readLog(ctx, query, func(request func()) { request() })
}

func (p *Project) readLog(ctx context.Context, query api.LogQuery, run func(request func())) (rows []*logrow.Row, call api.Call, err error) {
	call, err = p.Call(ctx, owncalls.Log, func(client *api.Client, token configopaque.String) (call api.Call, err error) {
		run(func() { rows, call, err = client.Log(ctx, token, query) })
		return call, err
	})
	return rows, call, err
}

// Read asks for a window whose rows may be the receiver's latest calls.
func (p *Project) Read(ctx context.Context, filters api.Filters, w cursor.Window) (*cursor.Reply, error) {
	p.Ledger.Ripen()
	was := p.echo
	rows, call, err := p.ReadLog(ctx, p.query(filters, w))
	if err != nil {
		return nil, err
	}
	showsCalls := KeepsManagement(filters)
	if showsCalls && w.Open() {
		p.measure(rows, &was, call)
	}
	reply := p.reply(rows, call)
	if showsCalls {
		p.listen(reply, w, &was)
	}
	// Where rows keep coming, only rows prove that the database has kept up with the clock.
	if p.echo.Heard {
		reply.Horizon, reply.Lagging = p.echo.Horizon, !p.echo.missingSince.IsZero()
	}
	return reply, nil
}

// ReadAside asks for a window of the past while the project's other jobs go on.
func (p *Project) ReadAside(ctx context.Context, turn schedule.Turn, filters api.Filters, w cursor.Window) (*cursor.Reply, error) {
	rows, call, err := p.readLog(ctx, p.query(filters, w), turn.Meanwhile)
	if err != nil {
		return nil, err
	}
	return p.reply(rows, call), nil
}

func (p *Project) query(filters api.Filters, w cursor.Window) api.LogQuery {
	begin, end := p.Server.Calendar.Widen(w.Begin, w.End)
	return api.LogQuery{Filters: filters, Begin: begin, End: end, CSV: w.CSV, Indivisible: w.Width == 1}
}

func (p *Project) reply(rows []*logrow.Row, call api.Call) *cursor.Reply {
	return &cursor.Reply{
		Rows: rows, Size: call.Size, Sent: call.Sent, Received: call.Received, Date: call.Date,
		Now: p.Server.Clock.WallAt(call.Received), Spread: p.Server.Clock.Spread(),
	}
}

// Now estimates the server's wall clock.
func (p *Project) Now() wallclock.Minute {
	return p.Server.Clock.WallAt(time.Now())
}

// CheckZoneOnce measures the server's offset where a filter hides the rows that
// would show it. Only a warning depends on it, so a failure is not retried.
func (p *Project) CheckZoneOnce(ctx context.Context) {
	if _, measured := p.Server.Clock.Offset(); !measured && !p.probed && !KeepsManagement(p.Settings.Filters) {
		_, _, _ = p.ProbeClock(ctx)
	}
}

// ProbeClock reads the newest management rows to measure the server's offset. It
// returns them if the measurement worked; a token may be unable to see its own
// calls. readable says that the log could be read at all, whatever err is.
func (p *Project) ProbeClock(ctx context.Context) (rows []*logrow.Row, readable bool, err error) {
	clock, begin := p.Server.Clock, p.Now()
	p.probed = true
	for range 2 {
		was := p.echo
		was.newest = 0
		rows, call, err := p.ReadLog(ctx, api.LogQuery{Filters: api.Filters{LogType: "manage"}, Begin: begin - 2})
		if err != nil {
			return nil, readable, err
		}
		if readable = true; p.measure(rows, &was, call) {
			return rows, true, nil
		}
		// The server's clock may be behind the first guess, but not behind this one.
		begin = clock.LeastWallAt(time.Now())
	}
	return nil, true, nil
}
