package record

import (
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Limits in bytes. Together they stay under the 64 KB that Loki allows for a
// record's structured metadata, the tightest limit of the three back ends.
const (
	maxName             = 512
	maxAction           = 2 << 10
	maxDetails          = 16 << 10
	maxReason           = 2 << 10
	maxDataValues       = 8 << 10
	maxFields           = 16 << 10
	maxIdentifierFields = 8 << 10
)

// attributeList gathers the attributes that have a value. Knowing their number
// before writing them saves the map from growing, which costs more than the copy.
type attributeList struct {
	items []attribute
	// size estimates the attributes' length in OTLP.
	size      int
	truncated bool
}

type attribute struct {
	key    string
	kind   pcommon.ValueType
	text   string
	number int64
	names  []string
}

func (l *attributeList) reset() {
	*l = attributeList{items: l.items[:0]}
}

func (l *attributeList) add(item attribute, valueSize int) {
	const framing = 10
	l.items = append(l.items, item)
	l.size += len(item.key) + valueSize + framing
}

func (l *attributeList) text(key, value string, limit int) {
	if value == "" {
		return
	}
	if len(value) > limit {
		value, l.truncated = truncate(value, limit), true
	}
	l.add(attribute{key: key, kind: pcommon.ValueTypeStr, text: value}, len(value))
}

func (l *attributeList) number(key string, value int64) {
	if value != 0 {
		l.add(attribute{key: key, kind: pcommon.ValueTypeInt, number: value}, 2)
	}
}

func (l *attributeList) flag(key string, value bool) {
	if value {
		l.add(attribute{key: key, kind: pcommon.ValueTypeBool}, 1)
	}
}

func (l *attributeList) names(key string, values []string, limit int) {
	const framing = 4 // Covers JSON's quotes and comma too.
	size := 0
	for i, value := range values {
		if size+len(value)+framing > limit {
			values, l.truncated = values[:i], true
			break
		}
		size += len(value) + framing
	}
	if len(values) > 0 {
		l.add(attribute{key: key, kind: pcommon.ValueTypeSlice, names: values}, size)
	}
}

func (l *attributeList) writeTo(attributes pcommon.Map) {
	attributes.EnsureCapacity(len(l.items))
	for i := range l.items {
		switch item := &l.items[i]; item.kind {
		case pcommon.ValueTypeStr:
			attributes.PutStr(item.key, item.text)
		case pcommon.ValueTypeInt:
			attributes.PutInt(item.key, item.number)
		case pcommon.ValueTypeBool:
			attributes.PutBool(item.key, true)
		default:
			slice := attributes.PutEmptySlice(item.key)
			slice.EnsureCapacity(len(item.names))
			for _, name := range item.names {
				slice.AppendEmpty().SetStr(name)
			}
		}
	}
}

// truncate cuts text to at most limit bytes, between characters.
func truncate(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}
