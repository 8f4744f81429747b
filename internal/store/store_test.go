package store

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"
)

// table is storage that several clients can share.
type table struct {
	storage.Client
	values sync.Map
}

func (t *table) Get(_ context.Context, key string) ([]byte, error) {
	value, _ := t.values.Load(key)
	data, _ := value.([]byte)
	return data, nil
}

func (t *table) Set(_ context.Context, key string, value []byte) error {
	t.values.Store(key, value)
	return nil
}

// extension is also the host that runs it.
type extension struct {
	component.Component
	id   component.ID
	open func(component.ID) (storage.Client, error)
}

func (e extension) GetClient(_ context.Context, _ component.Kind, id component.ID, _ string) (storage.Client, error) {
	return e.open(id)
}

func (e extension) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{e.id: e}
}

func openWith(t *testing.T, kind, name string, open func(component.ID) (storage.Client, error)) (storage.Client, error) {
	t.Helper()
	e := extension{id: component.MustNewID(kind), open: open}
	return Open(t.Context(), e, &e.id, component.MustNewIDWithName("redcap", name), zap.NewNop())
}

func TestTableNames(t *testing.T) {
	const syntax, down = `ERROR: syntax error at or near "-" (SQLSTATE 42601)`, "connection refused"
	for _, test := range []struct {
		name, failure string
		want          []string
	}{
		{"main", "", []string{"main"}},
		{"schema.table", "", []string{"schema.table"}},
		{"schema.table", down, []string{"schema.table"}},
		{"site-a", syntax, []string{"site-a", "site_a_d74a1ffe"}},
	} {
		var asked []string
		_, err := openWith(t, "db_storage", test.name, func(id component.ID) (storage.Client, error) {
			if asked = append(asked, id.Name()); len(asked) == 1 && test.failure != "" {
				return nil, errors.New(test.failure)
			}
			return &table{}, nil
		})
		assert.Equal(t, test.want, asked)
		assert.Equal(t, test.failure == down, err != nil)
	}
	assert.NotEqual(t, asIdentifier("site-a"), asIdentifier("site.a"))
	assert.LessOrEqual(t, len("receiver_redcap_"+asIdentifier(strings.Repeat("é-", 100))), 63)
}

func TestAMissingExtensionIsNamedUnlessItCouldBeASecret(t *testing.T) {
	for name, want := range map[string]string{"file_storage": `"file_storage"`, "ABCDEF0123456789ABCDEF0123456789": "the value"} {
		id := component.MustNewID(name)
		_, err := Open(t.Context(), extension{}, &id, component.MustNewID("redcap"), zap.NewNop())
		require.ErrorContains(t, err, "storage: "+want+": no such extension")
	}
}

func TestAPanicBecomesAnErrorAndEndsAllUse(t *testing.T) {
	_, err := openWith(t, "file_storage", "a", func(component.ID) (storage.Client, error) { panic("PATIENT") })
	require.ErrorIs(t, err, errDamaged)
	assert.NotContains(t, err.Error(), "PATIENT")

	// A table has no Batch or Close to call.
	broken := &table{}
	client, err := openWith(t, "file_storage", "a", func(component.ID) (storage.Client, error) { return broken, nil })
	require.NoError(t, err)
	require.ErrorContains(t, client.Batch(t.Context()), "restore it from a backup")
	require.ErrorIs(t, client.Set(t.Context(), "key", []byte("value")), errDamaged)
	_, written := broken.values.Load("key")
	assert.False(t, written)
	require.NoError(t, client.Close(t.Context()))
}

// watch returns a function that stops the collector and gives what it reported.
func watch(t *testing.T, client storage.Client, pollInterval time.Duration) func() []error {
	ctx, stop := context.WithCancel(t.Context())
	var (
		reports []error
		running sync.WaitGroup
	)
	running.Go(func() { Watch(ctx, client, pollInterval, func(err error) { reports = append(reports, err) }) })
	return func() []error {
		stop()
		running.Wait()
		return reports
	}
}

func TestTwoCollectorsAreReportedOnce(t *testing.T) {
	for _, pollInterval := range []time.Duration{time.Second, time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			shared := &table{}
			first := watch(t, shared, time.Minute)
			time.Sleep(time.Hour + time.Second/2)
			second := watch(t, shared, pollInterval)
			time.Sleep(time.Hour)
			assert.Equal(t, []error{ErrShared}, second())
			time.Sleep(2 * time.Minute)
			assert.Equal(t, []error{ErrShared, nil}, first())
		})
	}
}

func TestRestartsAreSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := &table{}
		for _, uptime := range []time.Duration{time.Hour, time.Second, time.Second, 20 * time.Second, time.Hour} {
			stop := watch(t, shared, time.Minute)
			time.Sleep(uptime)
			assert.Empty(t, stop())
		}
	})
}

// slowTable is a table whose Batch tells when it has begun, and lasts until it is released.
type slowTable struct {
	table
	begun, released chan struct{}
}

func (s *slowTable) Batch(context.Context, ...*storage.Operation) error {
	close(s.begun)
	<-s.released
	return nil
}

func TestAnOperationWaitsForAnotherReceiversUntilItsContextEnds(t *testing.T) {
	slow := &slowTable{begun: make(chan struct{}), released: make(chan struct{})}
	first, err := openWith(t, "db_storage", "a", func(component.ID) (storage.Client, error) { return slow, nil })
	require.NoError(t, err)
	e := extension{id: component.MustNewID("db_storage"), open: func(component.ID) (storage.Client, error) { return &table{}, nil }}
	second, err := openWith(t, "db_storage", "b", e.open)
	require.NoError(t, err)

	var saving sync.WaitGroup
	saving.Go(func() { assert.NoError(t, first.Batch(t.Context())) })
	<-slow.begun
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, getErr := second.Get(ctx, "b/log")
	_, openErr := Open(ctx, e, &e.id, component.MustNewID("redcap"), zap.NewNop())
	errs := []error{getErr, openErr, second.Set(ctx, "b/log", []byte("early")), second.Delete(ctx, "b/log"), second.Batch(ctx)}
	close(slow.released)
	value, err := second.Get(t.Context(), "b/log")
	saving.Wait()

	require.NoError(t, err)
	assert.Nil(t, value)
	for _, err := range errs {
		require.ErrorIs(t, err, context.DeadlineExceeded)
	}
}

// timedTable is a table that notes when its Batch must end.
type timedTable struct {
	table
	deadline time.Time
}

func (t *timedTable) Batch(ctx context.Context, _ ...*storage.Operation) error {
	t.deadline, _ = ctx.Deadline()
	return nil
}

func TestAnOperationOnADatabaseGetsAMinute(t *testing.T) {
	timed := &timedTable{}
	client, err := openWith(t, "db_storage", "a", func(component.ID) (storage.Client, error) { return timed, nil })
	require.NoError(t, err)
	before := time.Now()
	require.NoError(t, client.Batch(t.Context()))
	assert.WithinRange(t, timed.deadline, before.Add(time.Minute), time.Now().Add(time.Minute))
}

func TestStoredBeat(t *testing.T) {
	data, err := os.ReadFile("testdata/heartbeat-v1")
	require.NoError(t, err)
	found, ok := decodeBeat(data)
	assert.True(t, ok)
	assert.Equal(t, beat{"N5QXGZLSOR2W4ZLEN5QXGZLSOR", 42}, found)
	_, ok = decodeBeat([]byte(strings.Replace(string(data), " 42 ", " 43 ", 1)))
	assert.False(t, ok)
}
