package export

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	// sniffSize is how much of a file's beginning decides what it is.
	sniffSize = 256 << 10
	// maxGzipLayers allows for a .gz file that was compressed again in transit.
	maxGzipLayers = 3
	byteOrderMark = "\ufeff"
)

// otherFormats are what an export is commonly saved as by mistake.
var otherFormats = []struct {
	offset      int
	magic, what string
}{
	{0, "PK\x03\x04", "a workbook or a ZIP archive: save it as CSV UTF-8, or unpack it"},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook: save it as CSV UTF-8"},
	{0, "\x28\xb5\x2f\xfd", "compressed with zstd: pipe it through zstd -dc"},
	{0, "\xfd7zXZ", "compressed with xz: pipe it through xz -dc"},
	{4, "1AY&SY", "compressed with bzip2: pipe it through bzip2 -dc"},
	{257, "ustar\x00", "a tar archive: unpack it"},
	{257, "ustar  \x00", "a tar archive: unpack it"},
	{0, "%PDF-", "a PDF: export JSON lines or CSV"},
	{0, "<", "XML or a web page: export JSON lines or CSV"},
}

// plainText undoes compression, wide encodings and old Mac line ends, all by
// content. It also returns the text's beginning, which is valid until the first read.
func plainText(in io.Reader) (io.Reader, []byte, error) {
	text, head, err := sniff(in)
	for layer := 0; err == nil && layer < maxGzipLayers && bytes.HasPrefix(head, []byte("\x1f\x8b")); layer++ {
		unzipped, err := gzip.NewReader(text)
		if err != nil {
			return nil, nil, gzipError(err)
		}
		if text, head, err = sniff(gunzipper{unzipped}); err != nil {
			return nil, nil, err
		}
	}
	if err != nil {
		return nil, nil, err
	}
	for _, format := range otherFormats {
		if bytes.HasPrefix(head[min(format.offset, len(head)):], []byte(format.magic)) {
			return nil, nil, errors.New("the file is " + format.what)
		}
	}
	if decoder := wideDecoder(head); decoder != nil {
		if text, head, err = sniff(transform.NewReader(text, decoder)); err != nil {
			return nil, nil, err
		}
	}
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = text.Discard(len(byteOrderMark)) // It is in the buffer.
		head = head[len(byteOrderMark):]
	}
	// A file with old Mac line ends can still have line feeds within its cells.
	if end := bytes.IndexAny(head, "\r\n"); end >= 0 && head[end] == '\r' && !bytes.Contains(head, []byte("\r\n")) {
		return sniff(lineFeeder{text})
	}
	return text, head, nil
}

func sniff(in io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(in, sniffSize)
	head, err := buffered.Peek(sniffSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

// wideDecoder knows UTF-16 and UTF-32 by their mark, or by the zeros that go with
// the first letters. It returns nil for anything else.
func wideDecoder(head []byte) transform.Transformer {
	if len(head) < 4 {
		head = append(bytes.Clone(head), "...."...)
	}
	switch start := string(head[:4]); {
	case start == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewDecoder()
	case start[:2] == "\xff\xfe", start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case start[:2] == "\xfe\xff", start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

// gunzipper says what a decompression error means for the user.
type gunzipper struct{ io.Reader }

func (g gunzipper) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	return fmt.Errorf("the gzip data is cut off or damaged (%w): copy or export the file again", err)
}

// lineFeeder turns carriage returns into line feeds.
type lineFeeder struct{ io.Reader }

func (l lineFeeder) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
