package export

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-faster/jx"
)

// maxPaths bounds the memory for keys, which unrelated lines may have without end.
const maxPaths = 10_000

// list is a kind of array within a back end's whole reply.
type list int

const (
	noList list = iota
	listOfRows
	listOfLokiValues
	listOfMessages
)

var lists = map[string]list{
	"hits.hits": listOfRows, "results": listOfRows, "data.result": listOfRows,
	"values": listOfLokiValues, "messages": listOfMessages,
}

// path is a place in a JSON object. Paths are kept, so that each name is worked
// out once and not for every line.
type path struct {
	column
	name     string
	list     list
	children map[string]*path
}

// jsonReader gathers rows from JSON objects.
type jsonReader struct {
	root  path
	paths int
}

func (j *jsonReader) child(parent *path, key []byte) *path {
	if known := parent.children[string(key)]; known != nil {
		return known
	}
	name := string(key)
	if parent != &j.root {
		name = parent.name + "." + name
	}
	p := &path{column: columnOf(name), name: name, list: lists[name]}
	const maxName = 200
	p.leads = (p.leads || name == "hits" || name == "data") && len(name) < maxName
	if j.paths == maxPaths {
		j.root.children, j.paths = nil, 0
	}
	if len(name) < maxName {
		if parent.children == nil {
			parent.children = map[string]*path{}
		}
		parent.children[string(key)] = p
		j.paths++
	}
	return p
}

// inner is an array whose elements are rows of their own.
type inner struct {
	kind list
	text jx.Raw
}

// gather puts the value at p into the row, and notes the lists that it passes.
func (j *jsonReader) gather(d *jx.Decoder, p *path, r *row, found *[]inner) error {
	switch kind := d.Next(); {
	case kind == jx.Object && (p.leads || p == &j.root):
		return d.ObjBytes(func(d *jx.Decoder, key []byte) error { return j.gather(d, j.child(p, key), r, found) })
	case kind == jx.Array && p.list != noList && found != nil:
		text, err := d.Raw()
		*found = append(*found, inner{p.list, text})
		return err
	case p.field == noField && !p.wraps, kind == jx.Null, kind == jx.Object:
		return d.Skip()
	case kind == jx.Array:
		// Elasticsearch's fields and Splunk's multi-value fields are arrays.
		return d.Arr(func(d *jx.Decoder) error { return j.gather(d, p, r, nil) })
	case kind == jx.String:
		text, err := d.StrBytes()
		r.set(p.column, text)
		return err
	}
	text, err := d.Raw()
	r.set(p.column, text)
	return err
}

func (f *file) readJSON(text io.Reader) error {
	frames := framer{line: 1, next: 1}
	objects := bufio.NewScanner(text)
	objects.Buffer(make([]byte, 1<<20), maxObject)
	objects.Split(frames.split)
	var d jx.Decoder
	for objects.Scan() {
		f.line, f.counted = frames.line, objects.Bytes()
		for d.ResetBytes(objects.Bytes()); ; {
			f.row.reset()
			if err := f.readObject(&d, true); err != nil {
				return jsonError(err)
			}
			if d.Next() != jx.Object {
				break
			}
		}
		if err := d.Skip(); !errors.Is(err, io.EOF) {
			return jsonError(errors.New("text follows the object"))
		}
	}
	f.line = frames.line
	if errors.Is(objects.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("the JSON object is cut off or longer than %d MiB: export JSON lines, or smaller pages", maxObject>>20)
	}
	return objects.Err()
}

func jsonError(err error) error {
	if problem := (*Problem)(nil); errors.As(err, &problem) {
		return problem
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return fmt.Errorf("the JSON is cut off or damaged (%w): export or copy the file again", err)
}

// readObject reads a row, or a reply that holds many.
func (f *file) readObject(d *jx.Decoder, outermost bool) error {
	var found []inner
	if err := f.json.gather(d, &f.json.root, &f.row, &found); err != nil {
		return err
	}
	if len(found) == 0 || f.row.has(fieldUID) && !f.row.lacksTime() {
		return f.take()
	}
	f.noteFailure()
	var shared row
	shared.copyFrom(&f.row)
	for _, array := range found {
		err := jx.DecodeBytes(array.text).Arr(func(d *jx.Decoder) error {
			kind := d.Next()
			element, err := d.Raw()
			if err != nil {
				return err
			}
			f.moveTo(element)
			switch d := jx.DecodeBytes(element); {
			case array.kind == listOfRows && kind == jx.Object && outermost:
				f.row.reset()
				return f.readObject(d, false)
			case array.kind == listOfLokiValues && kind == jx.Array:
				f.row.copyFrom(&shared)
				return f.readLokiValue(d)
			case array.kind == listOfMessages && kind == jx.Object:
				return f.readSplunkMessage(d)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// moveTo sets the line to that of a later part of the current object.
func (f *file) moveTo(part []byte) {
	part = bytes.TrimSpace(part)
	if skipped := cap(f.counted) - cap(part); skipped > 0 && skipped <= len(f.counted) {
		f.line += bytes.Count(f.counted[:skipped], []byte("\n"))
		f.counted = f.counted[skipped:]
	}
}

// readLokiValue reads [time, line] or [time, line, structured metadata].
func (f *file) readLokiValue(d *jx.Decoder) error {
	keys := []string{"tsNs", "line", "labels"}
	err := d.Arr(func(d *jx.Decoder) error {
		if len(keys) == 0 {
			return d.Skip()
		}
		p := f.json.child(&f.json.root, []byte(keys[0]))
		keys = keys[1:]
		return f.json.gather(d, p, &f.row, nil)
	})
	if err != nil {
		return err
	}
	return f.take()
}

func (f *file) readSplunkMessage(d *jx.Decoder) error {
	var level, text string
	err := d.Obj(func(d *jx.Decoder, key string) (err error) {
		switch isText := d.Next() == jx.String; {
		case isText && key == "type":
			level, err = d.Str()
		case isText && key == "text":
			text, err = d.Str()
		default:
			err = d.Skip()
		}
		return err
	})
	if level == "ERROR" || level == "FATAL" {
		f.doubt("the back end reported %s: export again", quote([]byte(text)))
	}
	return err
}
