package digest

import "time"

// Kind says what a digest states about its span.
type Kind byte

// The kinds, which the package's comment describes. Digests hold the values.
const (
	Next     Kind = 1
	Addition Kind = 2
	Resend   Kind = 3
)

// Span is the time from Begin up to End, in whole seconds.
type Span struct {
	Begin, End time.Time
}

// Link identifies a digest in its chain.
type Link struct {
	// Number is the time of issue in Unix milliseconds, raised if need be to exceed
	// the one before. So it also orders the digests of different chains.
	Number int64
	Span
}

// Digest is a statement about the records of a span.
type Digest struct {
	Link
	// Project is the project's redcap.project.name.
	Project string
	Kind    Kind
	Set     Set
	// Shipment is the redcap.resend of a Resend's records, a small count from 1, and
	// otherwise zero.
	Shipment int64
	// Previous is zero for the first digest of a chain.
	Previous Link
	// Amendment is the latest Addition or Resend before this digest, if any. A lost
	// Next leaves a hole in time, but only a link shows that one of those is lost.
	Amendment Link
	// Earlier stands, in a Resend, for the digests stamped within its span that the receiver had kept
	// and has shipped again.
	Earlier Digests
}

// Digests stands for some digests of one project. The zero value has none.
type Digests struct {
	Count int64
	// Sketch is like that of a [Set], with the digests' numbers for public hashes.
	Sketch [4]uint64
}

// Add puts in the digest with a number.
func (d *Digests) Add(number int64) {
	d.Count++
	AddVector(d.Sketch[:], uint64(number)) //nolint:gosec // Any bits will do.
}

// Time returns the timestamp of the record that carries a digest of the span.
func (s Span) Time() time.Time {
	return s.End.Add(-time.Second)
}
