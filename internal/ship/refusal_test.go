package ship_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

var errForGood = consumererror.NewPermanent(rig.ErrRefused)

// backEnd answers with what refuses returns for a batch, and counts the requests.
func backEnd(r *rig.Rig, refuses func(plog.Logs) error) (requests *atomic.Int64) {
	requests = &atomic.Int64{}
	r.Pipeline.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
		requests.Add(1)
		err := refuses(logs)
		return err == nil, err
	})
	return requests
}

func refuseBadRecords(logs plog.Logs) error {
	if slices.ContainsFunc(rig.EntriesOf(logs), func(e rig.Entry) bool { return e.Text("redcap.record") == "bad" }) {
		return errForGood
	}
	return nil
}

func uidsOf(entries []rig.Entry) map[string]bool {
	uids := map[string]bool{}
	for _, e := range entries {
		uids[e.UID()] = true
	}
	return uids
}

func withEachPolicy(t *testing.T, name string, test func(t *testing.T, r *rig.Rig, drop bool)) {
	t.Helper()
	for _, policy := range []string{"retry", "drop"} {
		t.Run(name+"/"+policy, func(t *testing.T) {
			rig.With(t, func(t *testing.T, r *rig.Rig) {
				r.Settings.DropOnPermanentError, r.First().ServiceAccount = policy == "drop", rig.ServiceAccount
				test(t, r, policy == "drop")
			})
		})
	}
}

func TestExpiredCredentialCausesNeitherLossNorAStorm(t *testing.T) {
	for name, test := range map[string]struct{ entries, acceptedFirst int }{
		"one entry": {1, 0}, "backlog": {600, 0}, "while a batch is split": {600, 3},
	} {
		withEachPolicy(t, name, func(t *testing.T, r *rig.Rig, _ bool) {
			simulator.NewStudy(1).Backlog(r.Project, test.entries, r.Server.Now(), 20*time.Hour)
			left := test.acceptedFirst
			requests := backEnd(r, func(logs plog.Logs) error {
				if left == 0 || logs.LogRecordCount() > 20 {
					return errForGood
				}
				left--
				return nil
			})
			r.Start()
			assert.Less(t, r.RequestsDuring(time.Hour), 60)
			assert.Less(t, requests.Load(), int64(130))
			assert.Equal(t, int64(1), r.Metric("otelcol_redcap_failing"))

			r.Pipeline.Set(nil)
			r.Write("later", 0)
			r.Pass(6 * time.Minute)
			r.RequireExactlyOnce()
			assert.True(t, slices.IsSortedFunc(r.Pipeline.Entries(), func(a, b rig.Entry) int { return cmp.Compare(a.Timestamp(), b.Timestamp()) }))
			assert.Zero(t, r.Metric("otelcol_redcap_entries_dropped"))
			assert.Empty(t, r.Messages("gap"))
		})
	}
}

func TestBatchesShrinkToWhatTheBackEndTakes(t *testing.T) {
	for name, tooLarge := range map[string]error{"permanent": errForGood, "passing": rig.ErrRefused} {
		withEachPolicy(t, name, func(t *testing.T, r *rig.Rig, _ bool) {
			simulator.NewStudy(1).Backlog(r.Project, 4000, r.Server.Now(), 3*time.Hour)
			requests := backEnd(r, func(logs plog.Logs) error {
				if logs.LogRecordCount() > 300 {
					return tooLarge
				}
				return nil
			})
			r.Start()
			r.Pass(time.Minute)
			r.RequireExactlyOnce()
			assert.Less(t, requests.Load(), int64(50))
			assert.Empty(t, r.Messages("gap"))
		})
	}
}

func TestBadRecordsCostOnlyThemselves(t *testing.T) {
	// Each letter is an entry, a minute after the one before: good, bad, or a day without any.
	for _, log := range []string{
		strings.Repeat("g", 100) + "b" + strings.Repeat("g", 100), "bggg", "gggb", "gbbgb", "b----g", "bbb---------g", "b--b--b--g",
		strings.Repeat("b", 40) + "g", "g" + strings.Repeat("b", 40),
	} {
		withEachPolicy(t, log[:min(len(log), 13)], func(t *testing.T, r *rig.Rig, drop bool) {
			r.First().Start.Ago = 10 * 24 * time.Hour
			ago := time.Hour
			for _, kind := range slices.Backward([]byte(log)) {
				if ago += time.Minute; kind == '-' {
					ago += 24 * time.Hour
				} else {
					r.Write(map[byte]string{'g': "good", 'b': "bad"}[kind], ago)
				}
			}
			backEnd(r, refuseBadRecords)
			r.Start()
			r.Pass(5 * time.Minute)
			assert.Len(t, uidsOf(r.Pipeline.Where("redcap.record", "good")), strings.Count(log, "g"))
			assert.Zero(t, r.Metric("otelcol_redcap_failing"))
			bad := strings.Count(log, "b")
			if drop {
				assert.Equal(t, int64(bad), r.Metric("otelcol_redcap_entries_dropped"))
				assert.Zero(t, r.Metric("otelcol_redcap_open_gaps"))
				return
			}
			assert.Len(t, uidsOf(r.Pipeline.Where("redcap.operation", "receiver.gap")), bad)

			r.Crash()
			r.Start()
			r.Pass(time.Hour)
			assert.Equal(t, int64(bad), r.Metric("otelcol_redcap_open_gaps"))
			assert.Zero(t, r.Metric("otelcol_redcap_failing"))
			r.Pipeline.Set(nil)
			r.Pass(70 * time.Minute)
			r.RequireComplete()
			assert.Zero(t, r.Metric("otelcol_redcap_open_gaps"))
		})
	}
}

func TestFreshEntriesPassABadRecordOfTheirMinute(t *testing.T) {
	withEachPolicy(t, "", func(t *testing.T, r *rig.Rig, _ bool) {
		r.Settings.PollInterval = time.Second
		r.Start()
		requests := backEnd(r, refuseBadRecords)
		for _, record := range []string{"bad", "1", "2"} {
			r.Write(record, 0)
			r.Pass(5 * time.Second)
		}
		assert.Equal(t, []string{"1", "2"}, slices.Compact(r.Pipeline.Records()))
		assert.LessOrEqual(t, r.Pipeline.Repeats(), 3, "only drop repeats the control, once a round")
		r.Pass(2 * time.Minute)
		assert.Less(t, requests.Load(), int64(35))
	})
}

func TestRefusedTwinIsNotTakenForItsSibling(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		for range 3 {
			r.Write("1", time.Hour)
		}
		var first string
		backEnd(r, func(logs plog.Logs) error {
			entries := rig.EntriesOf(logs)
			if first = cmp.Or(first, entries[0].UID()); slices.ContainsFunc(entries, func(e rig.Entry) bool { return e.UID() == first }) {
				return errForGood
			}
			return nil
		})
		r.Start()
		r.Pass(10 * time.Minute)
		require.Empty(t, r.Pipeline.Where("log.record.uid", first))
		r.Pipeline.Set(nil)
		r.Pass(time.Minute)
		r.RequireComplete()
	})
}

func TestRefusalThatAnExporterTakesForPassing(t *testing.T) {
	for _, answer := range []string{"flush failed (400): blocked", `HTTP "/services/collector" 413 "Request Entity Too Large"`} {
		rig.With(t, func(t *testing.T, r *rig.Rig) {
			r.Write("bad", 0)
			r.Write("1", 0)
			backEnd(r, func(logs plog.Logs) error {
				if refuseBadRecords(logs) != nil {
					return errors.New(answer)
				}
				return nil
			})
			r.Start()
			assert.Equal(t, []string{"1"}, r.Pipeline.Records())
		})
	}
}

func TestABrokenGatewayNodeCostsNoRecord(t *testing.T) {
	luck, turn := rand.New(rand.NewPCG(1, 1)), 0
	inTurn := func(refusing, nodes int) func() bool {
		return func() bool {
			turn++
			return turn%nodes < refusing
		}
	}
	for name, refuses := range map[string]func() bool{
		"one in three":          func() bool { return luck.IntN(3) == 0 },
		"every other":           inTurn(1, 2),
		"three of four in turn": inTurn(3, 4),
		"six of seven in turn":  inTurn(6, 7),
	} {
		withEachPolicy(t, name, func(t *testing.T, r *rig.Rig, _ bool) {
			backEnd(r, func(plog.Logs) error {
				if refuses() {
					return errForGood
				}
				return nil
			})
			r.Start()
			for i := range 600 {
				r.Write(fmt.Sprint(i), 0)
				r.Pass(12 * time.Second)
			}
			r.Pass(10 * time.Minute)
			r.RequireComplete()
			assert.Empty(t, r.Messages("gap"))
		})
	}
}

func TestNoOutageOfAnyLengthLooksLikeABadRecord(t *testing.T) {
	for length := range 40 {
		rig.With(t, func(_ *testing.T, r *rig.Rig) {
			r.Settings.DropOnPermanentError, r.First().ServiceAccount = true, rig.ServiceAccount
			r.Write("1", 0)
			r.Write("2", 0)
			// The batch is refused and its first record accepted, and then the outage begins.
			request := 0
			backEnd(r, func(plog.Logs) error {
				if request++; request == 1 || request > 2 && request <= 2+length {
					return errForGood
				}
				return nil
			})
			r.Start()
			r.Pass(4 * time.Hour) // Each try takes only one of its requests.
			r.RequireComplete()
		})
	}
}

func TestRetryingAMinuteOfBadRecordsTakesFewRequests(t *testing.T) {
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		requests := backEnd(r, refuseBadRecords)
		r.Write("good", time.Hour)
		r.Start()
		r.Pass(5 * time.Minute)
		for i := range 1000 {
			r.Write(fmt.Sprint("bad", i), 0)
		}
		r.Pass(15 * time.Minute)
		assert.Less(t, requests.Load(), int64(4000))
		r.Pipeline.Set(nil)
		r.Pass(time.Hour)
		assert.Len(t, uidsOf(r.Pipeline.Where("redcap.operation", "record.update")), 1001)
	})
}
