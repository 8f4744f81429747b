package rig

import (
	"context"
	"errors"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/xextension/storage"
)

// Storage is a storage extension and its own client.
type Storage struct {
	component.StartFunc
	component.ShutdownFunc
	// Losing makes writes vanish, and Failing makes them fail.
	Losing, Failing atomic.Bool
	// Reads counts those of the keys of projects.
	Reads atomic.Int64
	// Latency, if set before a start, says how long an operation on a key takes.
	Latency func(key string) time.Duration

	mu      sync.Mutex
	values  map[string][]byte
	written map[string]int
}

// NewStorage returns an empty Storage.
func NewStorage() *Storage {
	return &Storage{values: map[string][]byte{}, written: map[string]int{}}
}

// GetClient implements [storage.Extension].
func (m *Storage) GetClient(context.Context, component.Kind, component.ID, string) (storage.Client, error) {
	return m, nil
}

// Get implements [storage.Client].
func (m *Storage) Get(_ context.Context, key string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if strings.Contains(key, "/") {
		m.Reads.Add(1)
	}
	return m.values[key], nil
}

// Set implements [storage.Client].
func (m *Storage) Set(ctx context.Context, key string, value []byte) error {
	return m.Batch(ctx, storage.SetOperation(key, value))
}

// Delete implements [storage.Client].
func (m *Storage) Delete(ctx context.Context, key string) error {
	return m.Batch(ctx, storage.DeleteOperation(key))
}

// Batch implements [storage.Client].
func (m *Storage) Batch(_ context.Context, operations ...*storage.Operation) error {
	if m.Latency != nil {
		// The order of a batch's keys may be random, so it must not matter.
		var longest time.Duration
		for _, op := range operations {
			longest = max(longest, m.Latency(op.Key))
		}
		time.Sleep(longest)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.Failing.Load() {
		return errors.New("no space left")
	}
	for _, op := range operations {
		switch {
		case m.Losing.Load():
		case op.Type == storage.Set:
			m.values[op.Key] = op.Value
			m.written[op.Key] += len(op.Value)
		default:
			delete(m.values, op.Key)
		}
	}
	return nil
}

// Close implements [storage.Client].
func (*Storage) Close(context.Context) error {
	return nil
}

// Snapshot returns what is stored, and how many bytes were ever written.
func (m *Storage) Snapshot() (values map[string][]byte, written int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.values), m.writtenUnder("")
}

// WrittenUnder returns how many bytes were ever written to the keys with a prefix.
func (m *Storage) WrittenUnder(prefix string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.writtenUnder(prefix)
}

func (m *Storage) writtenUnder(prefix string) (total int) {
	for key, n := range m.written {
		if strings.HasPrefix(key, prefix) {
			total += n
		}
	}
	return total
}
