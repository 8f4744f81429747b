// Package shelf keeps values under one prefix in a project's storage, each with a
// version and a checksum. Writes wait for the project's next save, so that they are
// atomic with its position.
package shelf

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"

	"go.opentelemetry.io/collector/extension/xextension/storage"

	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
)

// Version is the format written. Each released one has a sample in testdata. The second has
// changed only the state of rechecks and digests.
const Version = 2

// Storage is where a Shelf reads. A missing value is nil.
type Storage interface {
	Get(ctx context.Context, name string) ([]byte, error)
	// Key returns the key under which to write what Get is to find under name.
	Key(name string) string
}

// Shelf is not safe for concurrent use.
type Shelf struct {
	// storage is nil if unsaved is all there is.
	storage Storage
	prefix  string
	// unsaved has nil for a value to delete.
	unsaved map[string][]byte
}

// New returns the shelf of the keys that begin with prefix.
func New(storage Storage, prefix string) *Shelf {
	return &Shelf{storage: storage, prefix: prefix}
}

// InMemory returns a shelf for a receiver without storage. It has nothing to save.
func InMemory() *Shelf {
	return &Shelf{}
}

// Get returns the value last set, or nil. Its error may be [checkpoint.ErrDamaged] or
// [checkpoint.ErrNewer].
func (s *Shelf) Get(ctx context.Context, key string) ([]byte, error) {
	value, _, err := s.GetWithVersion(ctx, key)
	return value, err
}

// GetWithVersion is Get for a value whose layout depends on the format that it was written in.
func (s *Shelf) GetWithVersion(ctx context.Context, key string) (value []byte, version int, err error) {
	data, found := s.unsaved[key]
	if !found && s.storage != nil {
		if data, err = s.storage.Get(ctx, s.prefix+key); err != nil {
			return nil, 0, err
		}
	}
	end := len(data) - crc32.Size
	switch {
	case data == nil:
		return nil, 0, nil
	case end < 1 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) || data[0] == 0:
		return nil, 0, fmt.Errorf("%w at %s", checkpoint.ErrDamaged, s.prefix+key)
	case data[0] > Version:
		return nil, 0, fmt.Errorf("%w (%s has format %d; this one reads up to %d)", checkpoint.ErrNewer, s.prefix+key, data[0], Version)
	}
	return data[1:end], int(data[0]), nil
}

// GetJSON decodes a value into target, and reports whether there is one.
func GetJSON[T any](ctx context.Context, s *Shelf, key string, target *T) (found bool, err error) {
	version, err := GetVersionedJSON(ctx, s, key, target)
	return version != 0, err
}

// GetVersionedJSON is GetJSON, but returns the value's format, or zero if there is none.
func GetVersionedJSON[T any](ctx context.Context, s *Shelf, key string, target *T) (version int, err error) {
	data, version, err := s.GetWithVersion(ctx, key)
	if data != nil && json.Unmarshal(data, target) != nil {
		return 0, fmt.Errorf("%w at %s", checkpoint.ErrDamaged, s.prefix+key)
	}
	return version, err
}

// SetJSON replaces a value. Its type must have a JSON form.
func SetJSON[T any](s *Shelf, key string, value *T) {
	data, _ := json.Marshal(value)
	s.Set(key, data)
}

// Set replaces a value.
func (s *Shelf) Set(key string, value []byte) {
	data := append(append(make([]byte, 0, 1+len(value)+crc32.Size), Version), value...)
	s.put(key, binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
}

// Delete removes a value.
func (s *Shelf) Delete(key string) {
	if s.put(key, nil); s.storage == nil {
		delete(s.unsaved, key)
	}
}

func (s *Shelf) put(key string, data []byte) {
	if s.unsaved == nil {
		s.unsaved = map[string][]byte{}
	}
	s.unsaved[key] = data
}

// Changes returns what the next save must write.
func (s *Shelf) Changes() (operations []*storage.Operation) {
	if s.storage == nil {
		return nil
	}
	for key, data := range s.unsaved {
		if data == nil {
			operations = append(operations, storage.DeleteOperation(s.storage.Key(s.prefix+key)))
		} else {
			operations = append(operations, storage.SetOperation(s.storage.Key(s.prefix+key), data))
		}
	}
	return operations
}

// Saved records that the Changes are written.
func (s *Shelf) Saved() {
	if s.storage != nil {
		s.unsaved = nil
	}
}
