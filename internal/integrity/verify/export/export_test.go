package export

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	uid    = "3f9a0c17be42000000000000000000ff"
	header = "_time,service.instance.id,log.record.uid,redcap.operation,user.name,redcap.action\n"
	line   = "2026-03-02T09:05:00Z,redcap.example.org/trial," + uid + `,record.update,zoë,"Update record 12 (Week 1, ""A""; B)"` + "\n"
)

// spell fills in the values that all samples share.
var spell = strings.NewReplacer(
	"$UID", uid, "$ID", "redcap.example.org/trial", "$TIME", "2026-03-02T09:05:00Z",
	"$JSON", `"Update record 12 (Week 1, \"A\"; B)"`, "$CSV", `"Update record 12 (Week 1, ""A""; B)"`,
	"$FLAT", `"log.record.uid":"`+uid+`","redcap.operation":"record.update","user.name":"zoë","redcap.action":"Update record 12 (Week 1, \"A\"; B)"`,
	"$LOKI", `"log_record_uid":"`+uid+`","redcap_operation":"record.update","user_name":"zo\u00eb","redcap_action":"Update record 12 (Week 1, \"A\"; B)"`,
).Replace

func readAll(in io.Reader) (records []Record, summary Summary, err error) {
	summary, err = Read("export", in, Options{}, func(r *Record) { records = append(records, *r) })
	return records, summary, err
}

func assertSample(t *testing.T, data []byte, lines ...int) {
	t.Helper()
	for _, in := range []io.Reader{bytes.NewReader(data), iotest.OneByteReader(bytes.NewReader(data))} {
		records, summary, err := readAll(in)
		require.NoError(t, err)
		assert.Nil(t, summary.Doubt)
		require.Len(t, records, len(lines))
		for i, r := range records {
			assert.Equal(t, lines[i], r.Line)
			assert.Equal(t,
				[]string{"2026-03-02T09:05:00Z", "redcap.example.org", "trial", uid, "zoë", `Update record 12 (Week 1, "A"; B)`},
				[]string{r.Time.UTC().Format(time.RFC3339), r.Server, r.Project, hex.EncodeToString(r.UID[:]), r.User, r.Action})
		}
	}
}

// The samples follow the vendors' documentation and source. Only VictoriaLogs' are
// also tried against the server, by the end-to-end tests.
func TestBackEnds(t *testing.T) {
	for name, c := range map[string]struct {
		text  string
		lines []int
	}{
		"Splunk's export": {`{"preview":true,"offset":0,"result":{"_raw":"x","_time":"2026-03-02 09:05:00.000 GMT","service.instance.id":"$ID",$FLAT}}

{"preview":false,"result":{"_time":"2026-03-02T03:05:00.000-0600","timestamp":"none","host":"redcap.example.org","redcap.project.name":"trial","user":"x","user_name":"x",$FLAT}}
{"preview":false,"lastrow":true}`, []int{1, 3}},
		"Splunk's multi-value fields": {`{"result":{"_time":"1772442300.000","service.instance.id":["$ID","$ID"],"redcap.fields":["a","b"],$FLAT}}`, []int{1}},
		"Splunk's results":            {`{"preview":false,"messages":[{"type":"INFO","text":"x"}],"fields":[{"name":"_time"}],"results":[{"_time":"$TIME","service.instance.id":"$ID",$FLAT}]}`, []int{1}},
		"Splunk's CSV": {`"_raw","_time","log.record.uid","redcap.action","redcap.fields","redcap.operation","service.instance.id","user.name","__mv_user.name",source
x,"2026-03-02 03:05:00.000 CST",$UID,$CSV,"a
b","record.update",$ID,"zoë
zoë","$zoë$;$zoë$",otelcol-redcap
`, []int{2}},
		"a hit": {`{"_id":"$UID","_source":{"@timestamp":"1772442300000.0","observed_timestamp":"1782442300000.0","body":{"text":"x"},` +
			`"attributes":{$FLAT},"resource":{"attributes":{"service.instance.id":"$ID"}}},"sort":[1]}`, []int{1}},
		"a nested document": {`{"@timestamp":1772442300000,"attributes":{"log":{"record":{"uid":"$UID"}},"user":{"name":"zoë"},` +
			`"redcap":{"operation":"record.update","action":$JSON,"project":{"name":"trial"}}},"server":{"address":"redcap.example.org"},"host":{"name":"x"}}`, []int{1}},
		"a hit's fields": {`{"fields":{"@timestamp":["$TIME"],"attributes.log.record.uid":["$UID"],"attributes.user.name":["zoë"],"attributes.user.name.keyword":["zoë"],` +
			`"attributes.redcap.action":[$JSON],"attributes.redcap.operation":["record.update"],"resource.attributes.service.instance.id":["$ID"]}}`, []int{1}},
		"a search reply": {`{
  "timed_out": false,
  "hits": {"total": {"value": 2}, "hits": [
    {"_source": {"@timestamp": "$TIME", "service.instance.id": "$ID", $FLAT}},
    {"_source": {"@timestamp": "$TIME", "host": "web", "message": "} started [3f9a0c17be42]"}},
    {"_source": {"@timestamp": "$TIME", "service.instance.id": "$ID", $FLAT}}
  ]}
}{"hits":{"hits":[]}}`, []int{4, 6}},
		"Kibana's CSV": {`"@timestamp","attributes.log.record.uid","attributes.redcap.action","attributes.redcap.digest","attributes.redcap.operation","attributes.user.name","resource.attributes.service.instance.id"
"Mar 2, 2026 @ 09:05:00.000",$UID,$CSV,"-","record.update","zoë","$ID"
"Mar 2, 2026 @ 09:05:00.000","-","-","-","-",www,"-"
`, []int{2}},
		"beside a time of arrival": {`@timestamp,_time,attributes.log.record.uid,attributes.redcap.action,attributes.redcap.operation,attributes.user.name,resource.attributes.service.instance.id
1.7724423E+12,2026-12-02T10:05:42.698572972Z,$UID,$CSV,record.update,zoë,$ID`, []int{2}},
		"logcli":            {`{"labels":{$LOKI,"service_instance_id":"$ID"},"line":"x","timestamp":"2026-03-02T10:05:00+01:00"}`, []int{1}},
		"a delayed entry":   {`{"labels":{$LOKI,"service_instance_id":"$ID","redcap_time":"$TIME"},"timestamp":"2026-12-02T10:05:00Z"}`, []int{1}},
		"Loki's reply":      {`{"status":"success","data":{"result":[{"values":[["1772442300000000000","x"]],"stream":{$LOKI,"service_instance_id":"$ID"}}]}}`, []int{1}},
		"Loki's categories": {`{"data":{"result":[{"stream":{"service_instance_id":"$ID"},"values":[["1772442300000000000","x",{"structuredMetadata":{$LOKI}}],["1772442300000000000","x",{}]]}]}}`, []int{1}},
		"Grafana's JSON":    {"[{\"line\":\"x\"},\n" + `{"line":"x","timestamp":"1772442300000000000","fields":{$LOKI,"service_instance_id":"$ID"}}]`, []int{2}},
		"Grafana's CSV": {"\ufeff" + `"Time","Line","tsNs","log_record_uid","redcap_action","redcap_operation","service_instance_id","user_name"
2026-03-02 03:05:00,x,1772442300000000000,$UID,$CSV,record.update,$ID,zoë`, []int{2}},
		"Grafana's labels": {"sep=,\n\"labels\",\"Time\"\n\"" + strings.ReplaceAll(spell(`{$LOKI,"service_instance_id":"$ID"}`), `"`, `""`) + "\",1772442300000\n", []int{3}},
		"VictoriaLogs":     {`{"_time":"$TIME","_stream":"{a=\"b\"}","service.instance.id":"$ID",$FLAT}` + "\r\n", []int{1}},
	} {
		t.Run(name, func(t *testing.T) { assertSample(t, []byte(spell(c.text)), c.lines...) })
	}
}

func zipped(text string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func TestWaysOfSaving(t *testing.T) {
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		require.NoError(t, err)
		return encoded
	}
	separate := func(separator string) string {
		return strings.Replace(header+line, ",", separator, 10)
	}
	for name, c := range map[string]struct {
		text  string
		lines []int
	}{
		"gzip":               {zipped(header+line) + zipped(line), []int{2, 3}},
		"a byte-order mark":  {"\ufeff" + header + line, []int{2}},
		"Unicode Text":       {zipped(encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), separate("\t"))), []int{2}},
		"UTF-16 unmarked":    {encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), header+line), []int{2}},
		"UTF-32":             {encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), header+line), []int{2}},
		"a code page":        {encode(charmap.Windows1252, header+line), []int{2}},
		"semicolons":         {"sep=;\n" + separate(";"), []int{3}},
		"spaces":             {separate(" , ")[:len(header)+10] + strings.Replace(line, ",", ", ", 5), []int{2}},
		"old line ends":      {strings.ReplaceAll(header+line+line, "\n", "\r"), []int{2, 3}},
		"titles and gaps":    {"[Audit] \"Q1,,,\n,,,\n" + header + "\n,,,,,\n \n" + line + "Total,,,,,\n", []int{7}},
		"other names":        {"Time,Service Instance Id,LOG_RECORD_UID ,Redcap Operation,USER.NAME,Redcap.Action\n" + line, []int{2}},
		"a trailing comma":   {header + strings.TrimSpace(line) + ",\n", []int{2}},
		"two files together": {header + line + "note," + header + "x," + line, []int{2, 4}},
	} {
		t.Run(name, func(t *testing.T) { assertSample(t, []byte(c.text), c.lines...) })
	}
}

// endless yields one byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestRefusals(t *testing.T) {
	good := spell(`{"_time":"$TIME","service.instance.id":"$ID",$FLAT}`) + "\n"
	for text, want := range map[string]string{
		good + good[:60] + "\n" + good:                               "line 2: the JSON is cut off",
		good + good[:len(good)-2]:                                    "line 2: the JSON is cut off",
		good + `{"a":1,}` + "\n" + good:                              "line 2: the JSON is cut off or damaged",
		good + `{"a":1} x}` + "\n" + good:                            "line 2: the JSON is cut off or damaged",
		"[" + good:                                                   "the JSON is cut off",
		good + "\n\x1b[2Jdone\n":                                     `line 3: "\x1b[2Jdone" is not a JSON object`,
		"Common labels: {}\n" + good:                                 `line 1: "Common labels: {}" is not a JSON object`,
		strings.Replace(good, `"zoë"`, `["a","b"]`, 1):               "line 1: user.name has two different values",
		strings.Replace(good, "_time", "then", 1):                    "line 1: the record has no time",
		strings.Replace(good, "log.record.uid", "x", 1):              "line 1: the record has no log.record.uid",
		strings.Replace(good, "redcap.operation", "x", 1):            "line 1: the record has no redcap.operation",
		strings.Replace(good, "record.update", "receiver.digest", 1): "line 1: the record has no redcap.digest",
		"_time,_raw\n1,x\n":                                          "line 1: \"_time,_raw\" is neither JSON nor a CSV header with the column log.record.uid",
		"title\n_time,log.record.uid\n":                              "line 2: the column redcap.operation is missing",
		header + line + line[:len(line)-9]:                           "line 3: the CSV is cut off",
		header + "x," + line:                                         "line 2: the row has 7 cells",
		header + strings.Replace(line, uid, "3.12E+31", 1):           `line 2: log.record.uid has been turned into the number "3.12E+31"`,
		header + strings.Replace(line, uid, uid[1:], 1):              "and not 32 hex digits",
		header + strings.Replace(line, "T09:05:00Z", "", 1):          `line 2: the time "2026-03-02" is not a date and time of day`,
		zipped(header + line)[:100]:                                  "the gzip data is cut off",
		"PK\x03\x04":                                                 "save it as CSV UTF-8",
		"<html>":                                                     "a web page",
	} {
		_, _, err := readAll(strings.NewReader(text))
		assert.ErrorContains(t, err, want)
		assert.ErrorAs(t, err, new(*Problem))
	}

	_, _, err := readAll(io.MultiReader(strings.NewReader(header+line+`"`), endless('x')))
	assert.ErrorContains(t, err, "line 3: the row has an unclosed quote, or is longer than 16 MiB")

	// The cut lies beyond what is read to tell the format.
	for _, long := range []string{zipped(strings.Repeat(good, 5000)), zipped(header + strings.Repeat(line, 5000))} {
		_, _, err = readAll(strings.NewReader(long[:len(long)-100]))
		assert.ErrorContains(t, err, "the gzip data is cut off")
	}
}

func TestSignsOfAnIncompleteFile(t *testing.T) {
	for text, want := range map[string]string{
		`{"timed_out":true,"hits":{"hits":[]}}`:                        "timed out",
		`{"error":{"reason":"no such index"},"status":404}`:            `reported "no such index"`,
		`{"messages":[{"type":"FATAL","text":"quota"}]}`:               `reported "quota"`,
		`{"result":{"host":"h","_raw":"avery: Login [3f9a0c17be42]"}}`: "not its attributes",
		header + strings.Split(line, `,"`)[0]:                          "may be cut off",
	} {
		_, summary, err := readAll(strings.NewReader(text))
		require.NoError(t, err)
		require.NotNil(t, summary.Doubt, text)
		assert.Contains(t, summary.Doubt.Text, want)
	}
}

func TestFlagsAndNumbersFromASpreadsheet(t *testing.T) {
	records, _, err := readAll(strings.NewReader("redcap.late,redcap.resend,redcap.project.name," + header +
		"TRUE,2.0,7," + strings.Replace(line, "trial", "007", 1) + "WAHR,2E+00,trial," + line + "FALSE,,," + line + ",#N/A,," + line))
	require.NoError(t, err)
	require.Len(t, records, 4)
	assert.Equal(t, "007", records[0].Project)
	for i, r := range records {
		assert.Equal(t, i < 2, r.Late)
		assert.Equal(t, []int64{2, 2, 0, UnknownShipment}[i], r.Shipment)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(header + line)
	f.Add(spell(`{"data":{"result":[{"stream":{$LOKI},"values":[["1772442300000000000","x"]]}]}}`))
	f.Add(spell(`[{"_time":"3/2/2026 9:05 AM CST",$FLAT}]`))
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := readAll(strings.NewReader(text)); err != nil {
			assert.ErrorAs(t, err, new(*Problem))
		}
	})
}
