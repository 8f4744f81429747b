package api

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/logrow"
)

const oddReply = `[
 {"timestamp":"2026-03-02 09:15","username":"avery","action":"a\/b \u00e9\ud83d\ude00\ud800","details":"caf` + "\xe9" + `","record":12,"new":{"x":[1]}},
 {"details":null,"pk":1.50,"event":false,"reason":"r","data_values":{"dob":"1"},"error":"just a key"},
 {}
]`

func TestOddValuesCostNoRow(t *testing.T) {
	rows, err := decodeJSONRows(strings.NewReader(oddReply))
	require.NoError(t, err)
	assert.Equal(t, []*logrow.Row{
		{Timestamp: "2026-03-02 09:15", Username: "avery", Action: "a/b é😀\ufffd", Details: "caf\ufffd", Record: "12", Keys: 0b11111},
		{PK: "1.50", Event: "false", Reason: "r", DataValues: `{"dob":"1"}`, Keys: 0b111101000},
		{},
	}, rows)
}

func TestNoPartOfAReplyIsAReply(t *testing.T) {
	for n := range len(oddReply) {
		_, err := decodeJSONRows(strings.NewReader(oddReply[:n]))
		require.Error(t, err, n)
	}
	for _, body := range []string{"[][]", "[] x", "[]-", `[]"`, "[null]", `[{"error":"x"}]`, "[{},]", `[{"a":` + strings.Repeat("[", 1<<20)} {
		_, err := decodeJSONRows(strings.NewReader(body))
		require.Error(t, err, body[:min(len(body), 20)])
	}
}

func TestTooManyRows(t *testing.T) {
	rows := rowList{all: make([]*logrow.Row, maxRows)}
	require.NoError(t, rows.checkLimit())
	row := rows.add()
	row.Action = "a"
	require.ErrorIs(t, rows.done(row), errTooLarge)
}

func TestRowsThatHoldNothingAreRefusedEarly(t *testing.T) {
	for _, row := range []string{`{}`, `{"x":1}`, `{"timestamp":null,"details":" "}`, `{"pk":1}`} {
		body := strings.NewReader("[" + strings.Repeat(row+",", 100_000) + "{}]")
		rows, err := decodeJSONRows(body)
		require.ErrorIs(t, err, errTooLarge, row)
		assert.Len(t, rows, maxEmptyRows+1, row)
	}
	body := strings.NewReader("timestamp,details\n" + strings.Repeat(",\n", 100_000))
	_, err := decodeCSVRows(body)
	require.ErrorIs(t, err, errTooLarge)
	assert.Greater(t, body.Len(), 190_000)
}

func TestCSV(t *testing.T) {
	const header = "username,timestamp,new,details\r\n"
	rows, err := decodeCSVRows(strings.NewReader(header + "avery,\"2026-03-02 09:15\",x,\"a \"\"b\"\", caf\xe9\"\r\n"))
	require.NoError(t, err)
	assert.Equal(t, []*logrow.Row{{Timestamp: "2026-03-02 09:15", Username: "avery", Details: "a \"b\", caf\ufffd", Keys: 0b1011}}, rows)

	for _, cut := range []string{"a,b,c,d", "a,b,c,\"d", "a,b\n", "a,b,c,d\nFatal error\n"} {
		_, err := decodeCSVRows(strings.NewReader(header + cut))
		require.Error(t, err, cut)
	}
}

func FuzzDecodeReply(f *testing.F) {
	f.Add([]byte(oddReply))
	f.Add([]byte("[]"))
	f.Add([]byte("timestamp,details\n1,\"2\"\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		rows, err := decodeJSONRows(bytes.NewReader(body))
		trickled, trickleErr := decodeJSONRows(iotest.OneByteReader(bytes.NewReader(body)))
		require.Equal(t, err, trickleErr)
		if err == nil {
			var elements []json.RawMessage
			require.NoError(t, json.Unmarshal(body, &elements))
			require.Len(t, rows, len(elements))
			require.Equal(t, rows, trickled)
		}
		fromCSV, _ := decodeCSVRows(bytes.NewReader(body))
		for _, row := range append(rows, fromCSV...) {
			for _, field := range row.Fields() {
				require.True(t, utf8.ValidString(*field))
			}
		}
	})
}
