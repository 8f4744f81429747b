package audit

import (
	"maps"
	"slices"
	"sort"
	"strings"
)

// Design is what is known about a project. Its zero value knows nothing.
type Design struct {
	Dictionary Dictionary
	Events     []Event
	// Classic is set if the project is known to have no events.
	Classic bool
}

// Event is an event of a longitudinal project.
type Event struct {
	Label, UniqueName string
	Arm               int
}

// Field is a field of the data dictionary.
type Field struct {
	Name, Form string
	Identifier bool
}

// Dictionary is a project's field names. They are packed into one string, since a
// collector may hold thousands of names for each of a thousand projects.
type Dictionary struct {
	names      string // sorted and joined
	ends       []uint32
	identifier []bool
}

// NewDictionary adds each form's implicit <form>_complete to the fields.
func NewDictionary(fields []Field) Dictionary {
	identifiers := map[string]bool{}
	for _, field := range fields {
		if field.Name != "" {
			identifiers[field.Name] = field.Identifier
		}
		if field.Form != "" {
			identifiers[field.Form+"_complete"] = false
		}
	}
	names := slices.Sorted(maps.Keys(identifiers))
	d := Dictionary{names: strings.Join(names, ""), ends: make([]uint32, len(names)), identifier: make([]bool, len(names))}
	var end uint32
	for i, name := range names {
		end += uint32(len(name)) //nolint:gosec // A reply is far below 4 GiB.
		d.ends[i], d.identifier[i] = end, identifiers[name]
	}
	return d
}

func (d *Dictionary) name(i int) string {
	if i == 0 {
		return d.names[:d.ends[0]]
	}
	return d.names[d.ends[i-1]:d.ends[i]]
}

func (d *Dictionary) find(name string) (index int, found bool) {
	return sort.Find(len(d.ends), func(i int) int { return strings.Compare(name, d.name(i)) })
}

func (d *Design) eventNamed(uniqueName string) (Event, bool) {
	for _, event := range d.Events {
		if event.UniqueName == uniqueName {
			return event, true
		}
	}
	return Event{}, false
}

// eventLabelled finds the only event with a label, in any arm if arm is zero.
func (d *Design) eventLabelled(label string, arm int) (found Event, ok bool) {
	for _, event := range d.Events {
		if event.Label == label && (arm == 0 || event.Arm == arm) {
			if ok {
				return Event{}, false
			}
			found, ok = event, true
		}
	}
	return found, ok
}
