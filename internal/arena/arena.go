// Package arena makes many short strings out of few allocations. A row or a record
// has several, and the garbage collector's work goes by the number of objects.
package arena

import "strings"

const (
	firstBlock   = 512
	largestBlock = 32 << 10
)

// Strings copies text into blocks, each of which lives as long as any string in
// it. The zero value is ready to use, and must not be copied afterwards.
type Strings struct {
	block strings.Builder
}

// Copy returns text as a string.
func (s *Strings) Copy(text []byte) string {
	if s.block.Cap()-s.block.Len() < len(text) {
		size := max(min(2*s.block.Cap(), largestBlock), firstBlock, len(text))
		s.block.Reset()
		s.block.Grow(size)
	}
	begin := s.block.Len()
	s.block.Write(text)
	return s.block.String()[begin:]
}
