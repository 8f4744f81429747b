package simulation

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
)

var errForGood = consumererror.NewPermanent(rig.ErrRefused)

// backEnd is the pipeline's side of the world.
type backEnd struct {
	refusals []*refusal
	// dropsRepeats is set if it keeps only the first record with each uid, as Elasticsearch does.
	dropsRepeats bool
	// delay is how long each batch takes.
	delay time.Duration
	// alter, if set, lets a test of the checkers change a record or, with false, lose it.
	alter func(rig.Entry) bool
	// alterReport does the same for what redcap-verify reports.
	alterReport func(*verify.Project)
}

// refusal is one way in which the back end refuses batches.
type refusal struct {
	// batch returns the answer to a batch, whatever is in it.
	batch func(p *project, records int) error
	// stores is set if the batch is stored despite the error.
	stores bool
	// record reports whether a record is bad. Only such a record may be dropped.
	record func(rig.Entry) bool
}

func (w *world) consume(ctx context.Context, logs plog.Logs) (stored bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	entries := rig.EntriesOf(logs)
	p := w.projectNamed(entries[0].Text("redcap.project.name"))
	w.checkBatchForLeaks(logs)
	delay := w.delay + time.Duration(1+p.backEndLuck.Int64N(int64(10*time.Millisecond)))
	w.unlocked(func() {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	})
	if ctx.Err() != nil {
		return false, ctx.Err()
	}
	stores, err := w.answer(p, entries)
	if err != nil {
		w.journal.detail("%s: %d records: %v", p.name, len(entries), err)
		if stores {
			p.calls.rereads++
		}
	}
	for _, e := range entries {
		if stores && (w.alter == nil || w.alter(e)) {
			w.receive(p, e)
			if g := p.rows.groups[keyOf(e, w.config.zone)]; g != nil && err == nil && g.acknowledged.IsZero() && e.Text("redcap.resend") == "" && !w.changing && len(w.refusals) == 0 {
				g.acknowledged = time.Now()
			}
		}
	}
	return false, err // The rig need not keep the batch.
}

func (w *world) answer(p *project, entries []rig.Entry) (stores bool, err error) {
	for _, r := range w.refusals {
		if r.batch != nil {
			if err := r.batch(p, len(entries)); err != nil {
				return r.stores, err
			}
			continue
		}
		for _, e := range entries {
			if r.record(e) {
				err = errForGood
				if w.config.drop {
					w.excuseLoss(p, e)
				}
			}
		}
	}
	return err == nil, err
}

func (w *world) excuseLoss(p *project, e rig.Entry) {
	p.copy.dropped = true
	if strings.HasPrefix(e.Text("redcap.operation"), "receiver.") {
		p.past.forgive(func(*tampering) bool { return true })
	}
	p.rows.excuse(keyOf(e, w.config.zone))
	switch operation := e.Text("redcap.operation"); {
	case strings.HasPrefix(operation, "access."):
		p.access.unsure, p.access.mayHaveDropped = true, true
	case e.Text("user.name") == rig.ServiceAccount:
		p.calls.doubt(0)
	}
}

// receive shows a stored record to the checkers.
func (w *world) receive(p *project, e rig.Entry) {
	if w.journal.tracing {
		w.journal.detail("%s: stored %s %s %s%s", p.name, e.Timestamp().AsTime().In(w.config.zone).Format("15:04"), e.Body().Str(), flagsOf(e), e.Text("redcap.instance"))
	}
	switch operation := e.Text("redcap.operation"); {
	case operation == "receiver.digest":
		w.keep(p, e, nil)
		if end, _ := time.Parse(time.RFC3339, e.Text("redcap.span.end")); end.After(p.digestedTo) {
			p.digestedTo = end
		}
	case strings.HasPrefix(operation, "access."):
		w.checkAccess(p, e)
	case !strings.HasPrefix(operation, "receiver."):
		w.keep(p, e, p.rows.groups[keyOf(e, w.config.zone)])
		w.checkRow(p, e)
	}
	w.checkAlerts(p, e)
}

func flagsOf(e rig.Entry) (flags string) {
	for _, flag := range []string{"service_account", "own_call", "backfill", "late", "resend", "self_granted"} {
		if e.Text("redcap."+flag) != "" {
			flags += flag + " "
		}
	}
	return flags
}

var backEndEvents = []event{
	{3, (*world).refuseEverything},
	{2, (*world).refuseAtSomeNodes},
	{1, (*world).refuseLargeBatches},
	{2, (*world).refuseSomeRecords},
	{1, (*world).slowBackEnd},
}

func (w *world) addRefusal(d time.Duration, what string, r *refusal) {
	w.refusals, w.refused = append(w.refusals, r), true
	troubleFor(d, w.projects...)
	w.lasting(d, what, func() { w.refusals = slices.DeleteFunc(w.refusals, func(other *refusal) bool { return other == r }) })
	// A refusal that nothing meets shows nothing.
	w.work()
	if chance(w.random, 50) {
		w.changeRights()
	}
}

// refuseEverything is an outage or, with a permanent error, an expired credential.
func (w *world) refuseEverything() {
	err, stores := oneOf(w.random, rig.ErrRefused, errForGood, errForGood), chance(w.random, 20)
	w.addRefusal(w.faultLength(), fmt.Sprintf("the back end answers %q, having stored the batch: %t", err, stores),
		&refusal{batch: func(*project, int) error { return err }, stores: stores})
}

func (w *world) refuseAtSomeNodes() {
	nodes, inTurn, requests := 2+w.random.IntN(3), chance(w.random, 50), 0
	mayLeaveGaps(w.projects...)
	w.addRefusal(w.faultLength(), fmt.Sprintf("one gateway node of %d refuses everything, taken in turn: %t", nodes, inTurn),
		&refusal{batch: func(p *project, _ int) error {
			requests++
			if inTurn && requests%nodes == 0 || !inTurn && p.backEndLuck.IntN(nodes) == 0 {
				return errForGood
			}
			return nil
		}})
}

func (w *world) refuseLargeBatches() {
	most := 1 + w.random.IntN(6)
	w.addRefusal(w.faultLength(), fmt.Sprintf("the back end refuses more than %d records", most),
		&refusal{batch: func(_ *project, records int) error {
			if records > most {
				return errForGood
			}
			return nil
		}})
}

func (w *world) refuseSomeRecords() {
	key, prefix := "redcap.operation", oneOf(w.random, "access.", "access.change", "receiver.", "page.view", "data.export", "log.export")
	if chance(w.random, 50) {
		key, prefix = "user.name", "avery"
	}
	mayLeaveGaps(w.projects...)
	w.addRefusal(w.faultLength(), fmt.Sprintf("the back end refuses records whose %s begins with %s", key, prefix),
		&refusal{record: func(e rig.Entry) bool { return strings.HasPrefix(e.Text(key), prefix) }})
}

// slowBackEnd is no trouble: turns then outlast poll_interval, and the log must keep coming.
func (w *world) slowBackEnd() {
	// Under max_batch_span or refusals, a backlog takes many batches.
	if w.delay > 0 || w.config.batchSpan > 0 || w.anyTrouble() {
		return
	}
	d := w.between(10*time.Minute, 90*time.Minute)
	w.delay = w.between(5*time.Second, 80*time.Second)
	w.lasting(d, fmt.Sprint("the back end takes ", w.delay, " for a batch"), func() { w.delay = 0 })
	w.keepBusy(d)
	if chance(w.random, 50) {
		w.slowReplies()
	}
}

func (w *world) anyTrouble() bool {
	return slices.ContainsFunc(w.projects, func(p *project) bool { return time.Now().Before(p.troubleUntil) })
}
