package api

import "github.com/redcap-otel/otelcol-redcap/internal/logrow"

// maxRows bounds memory where the limit in bytes does not: a row takes over 200
// bytes here, however short it is in the reply.
const maxRows = 2_000_000

// rowList allocates rows in slabs. Growing one slice of them would copy each
// several times, which costs as much as the decoding.
type rowList struct {
	all  []*logrow.Row
	slab []logrow.Row
}

func (l *rowList) add() *logrow.Row {
	if len(l.slab) == 0 {
		l.slab = make([]logrow.Row, min(len(l.all)+4, 128))
	}
	row := &l.slab[0]
	l.all, l.slab = append(l.all, row), l.slab[1:]
	return row
}

func (l *rowList) checkLimit() error {
	if len(l.all) > maxRows {
		return errTooLarge
	}
	return nil
}
