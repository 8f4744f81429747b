package recheck_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/pdata/plog"
	"pgregory.net/rapid"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// TestOnlyTamperingIsUnexplained changes the past at random, in innocent ways and others,
// on bad days too. To search further, pass -rapid.seed=0 -rapid.checks=2000.
func TestOnlyTamperingIsUnexplained(t *testing.T) {
	defaults := map[string]string{"rapid.seed": "20260610", "rapid.checks": "10"}
	flag.Visit(func(given *flag.Flag) { delete(defaults, given.Name) })
	for name, value := range defaults {
		require.NoError(t, flag.Set(name, value))
	}
	starts := []time.Time{
		rig.OrdinaryDay,
		time.Date(2026, time.March, 7, 21, 40, 0, 0, rig.Chicago),
		time.Date(2026, time.October, 31, 20, 40, 0, 0, rig.Chicago),
	}
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			w := newWorld(t, rapid.SampledFrom(starts).Draw(t, "start"))
			for range rapid.IntRange(1, 4).Draw(t, "rounds") {
				w.round(t)
			}
		})
	})
}

// world is a site and what has been done to it.
type world struct {
	*site
	// untouched records have all their rows in four hours that nothing has changed yet, as
	// two changes to one part of a summary can hide each other. They are oldest first.
	untouched []string
	stamps    map[string]time.Time
	// tampered counts rows by the notice that they call for.
	tampered map[string]int
	serial   int
	// restored is set once a restore has left a hole, which new rows must not fall into.
	restored bool
}

func newWorld(t *rapid.T, start time.Time) *world {
	w := &world{site: newSite(t, start), stamps: map[string]time.Time{}, tampered: map[string]int{}}
	w.Settings.PollInterval, w.Settings.IdlePollInterval = 10*time.Minute, 10*time.Minute
	w.First().Start.Ago = 14 * day
	if !rapid.Bool().Draw(t, "hash_key") {
		w.Settings.HashKey, w.First().Digests = "", false
	}
	for ago := 13 * day; ago > 12*time.Hour; ago -= 9 * time.Hour {
		row := w.row(w.newID(), ago)
		w.Project.Log(row, row) // Identical rows are common.
		w.untouched, w.stamps[row.Record] = append(w.untouched, row.Record), row.At
	}
	// A restore that left no row at all would be a wipe.
	w.Project.Log(simulator.Row{At: start.Add(-3 * day), Username: "casey", Action: "Manage/Design ", Details: "Create report"})
	w.untouched = w.untouched[1:] // Without the oldest, an erasure would be retention.
	w.run()
	return w
}

func (w *world) newID() string {
	w.serial++
	return fmt.Sprint("r", w.serial)
}

// pick returns an untouched record, or one that does not exist.
func (w *world) pick(t *rapid.T) string {
	if len(w.untouched) == 0 {
		return w.newID()
	}
	i := rapid.IntRange(0, len(w.untouched)-1).Draw(t, "record")
	record := w.untouched[i]
	w.untouched = slices.Delete(w.untouched, i, i+1)
	return record
}

// first matches one of a record's rows.
func first(record string) func(simulator.Row) bool {
	found := false
	return func(row simulator.Row) bool {
		match := !found && row.Record == record
		found = found || match
		return match
	}
}

func draw[T any](t *rapid.T, label string, from map[string]T) T {
	return from[rapid.SampledFrom(slices.Sorted(maps.Keys(from))).Draw(t, label)]
}

func (w *world) round(t *rapid.T) {
	t.Log("a round at", w.Server.Now().UTC())
	if rapid.IntRange(0, 3).Draw(t, "sweeping") == 0 {
		draw(t, "change", w.sweepingChanges(t))()
	} else {
		for range rapid.IntRange(1, 4).Draw(t, "changes") {
			draw(t, "change", w.changes(t))()
		}
	}
	for range rapid.IntRange(0, 3).Draw(t, "troubles") {
		draw(t, "trouble", w.troubles(t))()
		w.Pass(time.Duration(rapid.IntRange(0, 3600).Draw(t, "seconds")) * time.Second)
	}
	w.Server.SetFaults(nil)
	w.Pipeline.Set(nil)
	w.Pass(2 * settle)

	unexplained := map[string]int{}
	var story []string
	for _, e := range w.notices() {
		story = append(story, e.Timestamp().AsTime().Format(time.RFC3339)+" "+e.Body().Str())
		if e.SeverityText() == "WARN" && e.Text("redcap.explained_by") == "" {
			count, err := strconv.Atoi(e.Text("redcap.count"))
			require.NoError(t, err)
			unexplained[e.Text("redcap.operation")] += count
		}
	}
	maps.DeleteFunc(w.tampered, func(_ string, count int) bool { return count == 0 })
	require.Equal(t, w.tampered, unexplained, strings.Join(story, "\n"))
	w.requireNoneLost()
	if w.First().Digests {
		w.requireWhole()
	}
}

func (w *world) changes(t *rapid.T) map[string]func() {
	return map[string]func(){
		"tampering: erase a row":    func() { w.tampered["receiver.erased"] += w.Project.Erase(first(w.pick(t))) },
		"tampering: erase a record": func() { w.tampered["receiver.erased"] += w.Project.Erase(about(w.pick(t))) },
		"tampering: other details":  func() { w.tampered["receiver.rewritten"] += w.Project.Rewrite(first(w.pick(t)), otherDetails) },
		"tampering: other user": func() {
			w.tampered["receiver.erased"] += w.Project.Rewrite(first(w.pick(t)), func(row *simulator.Row) { row.Username = "blake" })
		},
		"late row": func() {
			rows := w.Project.Rows()
			if i := slices.IndexFunc(rows, about(w.pick(t))); i >= 0 {
				if !rapid.Bool().Draw(t, "identical") {
					otherDetails(&rows[i])
				}
				w.Project.Log(rows[i])
			}
		},
		"record renamed": func() { w.Project.RenameRecord("avery", w.pick(t), w.newID()) },
		"log erasure":    func() { w.Project.DeleteRecordAndItsLog("avery", w.pick(t)) },
		"event renamed":  func() { w.Project.RenameEvent("avery", "Baseline", w.newID()) },
		"upgrade":        func() { w.Project.SetShape(simulator.Shape(rapid.IntRange(0, 3).Draw(t, "shape"))) },
		"language":       func() { w.Project.SetLanguage(simulator.Chinese) },
	}
}

// sweepingChanges would account for tampering at the same time, or hide it.
func (w *world) sweepingChanges(t *rapid.T) map[string]func() {
	keep := func(kept func(time.Time) bool) {
		w.untouched = slices.DeleteFunc(w.untouched, func(record string) bool { return !kept(w.stamps[record]) })
	}
	return map[string]func(){
		"all data erased": func() { w.Project.EraseAllData("avery"); w.untouched = nil },
		"production":      func() { w.Project.MoveToProduction("avery"); w.untouched = nil },
		"retention": func() {
			since := w.Server.Now().Add(-time.Duration(rapid.IntRange(6*24, 13*24).Draw(t, "hours")) * time.Hour)
			w.Project.Retain(since)
			keep(func(at time.Time) bool { return at.After(since.Add(9 * time.Hour)) })
			w.untouched = w.untouched[min(len(w.untouched), 1):]
		},
		"restore": func() {
			to := w.Server.Now().Add(-time.Duration(rapid.IntRange(35, 3000).Draw(t, "minutes")) * time.Minute)
			w.Project.Restore(to)
			w.restored = true
			keep(func(at time.Time) bool { return at.Before(to.Add(-9 * time.Hour)) })
		},
		"in a group and out again": func() {
			w.Project.AssignGroup("avery", rig.ServiceAccount, rapid.SampledFrom([]string{"Site A", "Site B"}).Draw(t, "group"))
			w.Pass(settle)
			w.Project.AssignGroup("avery", rig.ServiceAccount, "")
		},
		"new token": func() {
			w.serial++
			w.Stop()
			w.Project.RotateToken(simulator.Token(w.serial))
			w.First().Token.Value = configopaque.String(simulator.Token(w.serial))
			w.Start()
		},
	}
}

func (w *world) troubles(t *rapid.T) map[string]func() {
	return map[string]func(){
		"new rows": func() { w.Project.Log(w.row("new", 0), w.row("new", 0)) },
		"restart":  w.restart,
		"crash": func() {
			// The write after a batch is lost, and nothing happens after that.
			left := rapid.IntRange(0, 3).Draw(t, "batches")
			crashed := make(chan struct{})
			w.Pipeline.Set(func(ctx context.Context, _ plog.Logs) (bool, error) {
				if left--; left == -1 {
					w.Storage.Losing.Store(true)
					close(crashed)
					<-ctx.Done()
				}
				return true, nil
			})
			select {
			case <-crashed:
			case <-time.After(90 * time.Minute):
			}
			w.Crash()
			w.Pipeline.Set(nil)
			w.Start()
		},
		"failed requests": func() {
			fault, left := rapid.SampledFrom(simulator.Faults).Draw(t, "fault"), rapid.IntRange(1, 30).Draw(t, "requests")
			every, n := rapid.IntRange(1, 3).Draw(t, "every"), 0
			w.Server.SetFaults(func(simulator.Request) simulator.Fault {
				if n++; n%every != 0 || left == 0 {
					return ""
				}
				left--
				return fault
			})
		},
		"refused batches": func() {
			stored, left := rapid.Bool().Draw(t, "stored anyway"), rapid.IntRange(1, 8).Draw(t, "batches")
			w.Pipeline.Set(func(context.Context, plog.Logs) (bool, error) {
				if left--; left < 0 {
					return true, nil
				}
				return stored, rig.ErrRefused
			})
		},
		"full disk": func() {
			w.Storage.Failing.Store(true)
			w.Pass(70 * time.Minute)
			w.Storage.Failing.Store(false)
		},
		"lagging database": func() {
			w.Server.SetLagging(true)
			w.Pass(70 * time.Minute)
			w.Server.SetLagging(false)
		},
		"clock set back": func() {
			if !w.restored {
				w.Ahead.Add(-int64(time.Duration(rapid.IntRange(1, 40).Draw(t, "minutes")) * time.Minute))
			}
		},
	}
}
