package rig

import (
	"context"
	"errors"
	"slices"
	"sync"

	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

// Entry is a record as the back end has it.
type Entry struct {
	plog.LogRecord
	resource pcommon.Map
}

// Text returns an attribute of the record or its resource, or "".
func (e Entry) Text(key string) string {
	value, found := e.Attributes().Get(key)
	if !found {
		value, found = e.resource.Get(key)
	}
	if !found {
		return ""
	}
	return value.AsString()
}

// UID returns the uid.
func (e Entry) UID() string {
	return e.Text("log.record.uid")
}

// Pipeline is the next consumer.
type Pipeline struct {
	mu      sync.Mutex
	batches []plog.Logs
	decide  func(context.Context, plog.Logs) (stored bool, err error)
}

// ErrRefused is an error for a Pipeline to answer with.
var ErrRefused = errors.New("refused")

// Capabilities implements [consumer.Logs].
func (*Pipeline) Capabilities() consumer.Capabilities {
	return consumer.Capabilities{}
}

// ConsumeLogs implements [consumer.Logs].
func (p *Pipeline) ConsumeLogs(ctx context.Context, logs plog.Logs) (err error) {
	p.mu.Lock()
	decide := p.decide
	p.mu.Unlock()
	stored := true
	if decide != nil {
		stored, err = decide(ctx, logs)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if stored {
		p.batches = append(p.batches, logs)
	}
	return err
}

// Set has decide say whether a batch is stored and what the receiver is told. With
// nil, all are stored.
func (p *Pipeline) Set(decide func(context.Context, plog.Logs) (bool, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.decide = decide
}

// Refuse answers every batch with err.
func (p *Pipeline) Refuse(err error) {
	p.Set(func(context.Context, plog.Logs) (bool, error) { return false, err })
}

// RefuseWhere refuses for good each batch with a record whose attribute has the value.
func (p *Pipeline) RefuseWhere(key, value string) {
	p.Set(func(_ context.Context, logs plog.Logs) (bool, error) {
		if slices.ContainsFunc(EntriesOf(logs), func(e Entry) bool { return e.Text(key) == value }) {
			return false, consumererror.NewPermanent(ErrRefused)
		}
		return true, nil
	})
}

// Stored returns the batches in the order of their arrival.
func (p *Pipeline) Stored() []plog.Logs {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.batches)
}

// EntriesOf returns the records of batches.
func EntriesOf(batches ...plog.Logs) (entries []Entry) {
	for _, batch := range batches {
		resource := batch.ResourceLogs().At(0)
		for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
			entries = append(entries, Entry{record, resource.Resource().Attributes()})
		}
	}
	return entries
}

// Entries returns the stored records.
func (p *Pipeline) Entries() []Entry {
	return EntriesOf(p.Stored()...)
}

// Where returns the entries whose attribute has the value.
func (p *Pipeline) Where(key, value string) []Entry {
	return slices.DeleteFunc(p.Entries(), func(e Entry) bool { return e.Text(key) != value })
}

// Records returns the record ids in the order of their arrival.
func (p *Pipeline) Records() (ids []string) {
	for _, e := range p.Entries() {
		if id := e.Text("redcap.record"); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// Repeats counts the records whose uid had arrived before.
func (p *Pipeline) Repeats() int {
	entries, uids := p.Entries(), map[string]bool{}
	for _, e := range entries {
		uids[e.UID()] = true
	}
	return len(entries) - len(uids)
}
