package simulator

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"time"
)

// ParseRecording reads a saved JSON reply of a real server in zone. It returns
// the rows oldest first, and the shape that they had.
func ParseRecording(data []byte, zone *time.Location) ([]Row, Shape, error) {
	var recorded []struct {
		Timestamp, Username, Action, Details string
		Record, Reason, PK                   *string
		Event                                string
		DataValues                           string `json:"data_values"`
	}
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\xef\xbb\xbf")), &recorded); err != nil {
		return nil, 0, fmt.Errorf("a recording must be a reply of content=log in JSON: %w", err)
	}
	shape := FourKeys
	optional := func(value *string, implies Shape) string {
		if value == nil {
			return ""
		}
		if shape == FourKeys || implies > shape {
			shape = implies
		}
		return *value
	}
	var (
		rows   []Row
		second time.Duration
	)
	for i, r := range slices.Backward(recorded) {
		at, err := time.ParseInLocation(time.DateTime, r.Timestamp, zone)
		if err != nil {
			if at, err = time.ParseInLocation(minuteLayout, r.Timestamp, zone); err != nil {
				return nil, 0, fmt.Errorf("row %d: the timestamp must be YYYY-MM-DD HH:MM", i+1)
			}
			// The seconds are not recorded. Each minute's rows get :00, :01 and so on,
			// which puts some on either side of an endTime.
			if second = min(second+time.Second, 59*time.Second); i+1 == len(recorded) || recorded[i+1].Timestamp != r.Timestamp {
				second = 0
			}
			at = at.Add(second)
		}
		rows = append(rows, Row{
			At: at, Username: r.Username, Action: r.Action, Details: r.Details, Event: r.Event, DataValues: r.DataValues,
			Record: optional(r.Record, WithRecord), Reason: optional(r.Reason, WithReason), PK: optional(r.PK, WithSeconds),
		})
	}
	return rows, shape, nil
}
