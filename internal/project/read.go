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
	p.Account.BeginReading()
	previous := p.echo
	rows, call, err := p.ReadLog(ctx, p.query(filters, w))
	if err != nil {
		return nil, err
	}
	showsCalls := KeepsManagement(filters)
	if showsCalls && w.Open() {
		p.checkClock(ctx, rows, &previous, call)
	}
	reply := p.reply(rows, call)
	if showsCalls {
		p.listen(reply, w, previous.last)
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
		Now: p.Server.Clock.WallAt(call.Received), Spread: p.Server.Clock.Spread(), Proof: p.Server.Clock.Proof(),
		Change: p.Server.Clock.LastChange(),
	}
}

// Now estimates the server's wall clock.
func (p *Project) Now() wallclock.Minute {
	return p.Server.Clock.WallAt(time.Now())
}
