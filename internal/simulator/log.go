package simulator

import (
	"cmp"
	"iter"
	"math"
	"net/url"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"
)

const minuteLayout = "2006-01-02 15:04"

// Row is a log entry.
type Row struct {
	// At defaults to the server's now.
	At time.Time
	// Late is how long after At the row becomes visible.
	Late time.Duration
	// Stamp, if set, is sent in place of At, which still decides what includes the row.
	Stamp string
	// Unreadable lists the formats in which a reply with this row comes out empty.
	Unreadable []string

	Username, Action, Details, Record string
	Reason, PK, Event, DataValues     string
	DAG                               int
}

type storedRow struct {
	*Row
	// wall is At on the server's wall clock, in seconds. REDCap stores no zone.
	wall int64
	// serial is the row's place among all that the server has written.
	serial int
	// written is when it was, on a clock that nobody sets.
	written time.Time
}

func wallSeconds(t time.Time) int64 {
	_, offset := t.Zone()
	return t.Unix() + int64(offset)
}

// Log writes rows.
func (p *Project) Log(rows ...Row) {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	for _, row := range rows {
		p.insert(row)
	}
}

func (p *Project) insert(row Row) {
	if row.At.IsZero() {
		row.At = p.server.Now()
	}
	row.At = row.At.In(p.server.options.Zone)
	p.server.written++
	stored := storedRow{&row, wallSeconds(row.At), p.server.written, time.Now()}
	p.rows = slices.Insert(p.rows, firstAfter(p.rows, stored.wall), stored)
}

// firstAfter returns the index of the first row stamped later than wall.
func firstAfter(rows []storedRow, wall int64) int {
	return sort.Search(len(rows), func(i int) bool { return rows[i].wall > wall })
}

// Rows returns the whole log, oldest first, with the rows that API calls wrote.
func (p *Project) Rows() []Row {
	p.server.mu.Lock()
	defer p.server.mu.Unlock()
	rows := make([]Row, len(p.rows))
	for i, row := range p.rows {
		rows[i] = *row.Row
	}
	return rows
}

// Request is an API call, as a fault chooser sees it.
type Request struct {
	Project         *Project
	Content, Format string
	Form            url.Values
	// first and last bound the stamps asked for, inclusive and in wall seconds.
	first, last int64
}

// Covers reports whether a request for the log would include a row written at t.
func (r Request) Covers(t time.Time) bool {
	wall := wallSeconds(t.In(r.Project.server.options.Zone))
	return r.Content == "log" && r.first <= wall && wall <= r.last
}

// Size returns how many rows the server must go through to answer.
func (r Request) Size() int {
	if r.Content != "log" {
		return 0
	}
	return max(firstAfter(r.Project.rows, r.last)-firstAfter(r.Project.rows, r.first-1), 0)
}

func (p *Project) parse(form url.Values) Request {
	request := Request{
		Project: p, Content: form.Get("content"), Format: form.Get("format"), Form: form,
		first: math.MinInt64 + 1, last: wallSeconds(p.server.Now()),
	}
	// A bad time is no error: a bad begin means everything, and a bad end nothing.
	if begin, err := time.Parse(minuteLayout, form.Get("beginTime")); err == nil {
		request.first = begin.Unix()
	}
	if text := form.Get("endTime"); text != "" {
		request.last = math.MinInt64
		if end, err := time.Parse(minuteLayout, text); err == nil {
			request.last = end.Unix() // Second :00 is in, :01 is not.
		}
	}
	return request
}

// matching yields the rows that a request gets, newest first.
func (p *Project) matching(request Request) iter.Seq[*Row] {
	logType, user, record := request.Form.Get("logtype"), request.Form.Get("user"), request.Form.Get("record")
	dag, _ := strconv.Atoi(request.Form.Get("dag")) // Zero is no filter.
	if logType != "" && !strings.HasPrefix(logType, "record") {
		record, dag = "", 0
	}
	dag = cmp.Or(p.spec.DAG, dag)
	now := p.server.Now()
	rows, replicated := p.replica()
	return func(yield func(*Row) bool) {
		for i := firstAfter(rows, request.last) - 1; i >= 0 && rows[i].wall >= request.first; i-- {
			row := rows[i].Row
			hidden := row.Late > 0 && row.At.Add(row.Late).After(now) || !replicated(rows[i])
			if hidden || !row.isOfType(logType) || user != "" && row.Username != user ||
				record != "" && row.Record != record || dag != 0 && row.DAG != dag {
				continue
			}
			if !yield(row) {
				return
			}
		}
	}
}

var actionsByType = []struct {
	logType  string
	prefixes []string
}{
	{"page_view", []string{"page view"}},
	{"manage", []string{"manage/design"}},
	{"export", []string{"data export", "pdf export", "export records"}},
	{"lock_record", []string{"lock/unlock", "e-signature"}},
	{"record_add", []string{"create record", "created record", "create response"}},
	{"record_edit", []string{"update record", "updated record", "update response"}},
	{"record_delete", []string{"delete record", "deleted record"}},
	{"user", []string{"add user", "update user", "delete user", "user ", "create user role", "edit user role"}},
}

func (r *Row) isOfType(wanted string) bool {
	if wanted == "" {
		return !strings.EqualFold(strings.TrimSpace(r.Action), "page view")
	}
	for _, t := range actionsByType {
		if slices.ContainsFunc(t.prefixes, func(prefix string) bool { return strings.HasPrefix(strings.ToLower(r.Action), prefix) }) {
			return t.logType == wanted || wanted == "record" && strings.HasPrefix(t.logType, "record_")
		}
	}
	return false
}

func (p *Project) exportLog(request Request) response {
	keys, layout := []string{"timestamp", "username", "action", "details", "record"}, minuteLayout
	switch p.spec.Shape {
	case WithRecord:
	case FourKeys:
		keys = keys[:4]
	case WithReason:
		keys = append(keys, "reason")
	case WithSeconds:
		keys, layout = append(keys, "pk", "event", "data_values"), time.DateTime
	}
	t := table{keys: keys}
	for row := range p.matching(request) {
		if slices.Contains(row.Unreadable, request.Format) {
			return Empty.spoil(t.response(request.Format), "")
		}
		values := []string{cmp.Or(row.Stamp, row.At.Format(layout)), row.Username, p.spec.Language.render(row.Action), row.Details, row.Record, row.Reason}
		if p.spec.Shape == WithSeconds {
			values = append(values[:5], row.PK, row.Event, row.DataValues)
		}
		t.rows = append(t.rows, values[:len(keys)])
	}
	return t.response(request.Format)
}
