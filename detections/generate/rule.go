package main

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// rule is a Sigma document: a detection, or a correlation of detections.
type rule struct {
	Title, ID, Name, Status, Description, Level, Response string
	Tags, FalsePositives                                  []string
	// OneAlertPer has the fields whose values tell a detection's alerts apart. Like
	// Response, it is one of the custom keys that Sigma allows.
	OneAlertPer values `yaml:"one_alert_per"`
	// OneAlertFor is how long such an alert takes in further matches, if that is longer than usual.
	OneAlertFor time.Duration `yaml:"one_alert_for"`

	Logsource struct{ Product, Service string }
	Detection struct {
		Condition string
		Searches  map[string]map[string]values `yaml:",inline"`
	}
	Correlation struct {
		Type      string
		Rules     []string
		GroupBy   []string `yaml:"group-by"`
		Timespan  time.Duration
		Condition struct{ GTE, LT int }
		Aliases   map[string]map[string]string
	}

	file string
	kind kind
	// steps has what must happen, in order. Only a sequence has two.
	steps []step
}

// kind is what a rule looks for. Each dialect has a query for each kind.
type kind int

const (
	// single is one event.
	single kind = iota
	// grouped is any number of events of a group, which make one alert.
	grouped
	// burst is many events of a group within the timespan.
	burst
	// sequence is one event and then another within the timespan.
	sequence
	// silence is a group that had events, and then none for the timespan.
	silence
)

const (
	// interval is how often a back end runs each rule.
	interval = 5 * time.Minute
	// sameIncident is how long a group's further matches belong to its last alert.
	sameIncident = 2 * time.Hour
	// windowSlices divides a burst's timespan. A dialect without sliding windows counts in a
	// window that begins at each slice, which is exact for ten minutes of REDCap's stamps.
	windowSlices = 10
)

// incident returns how long a group's further matches belong to its last alert.
func (r *rule) incident() time.Duration {
	return max(sameIncident, r.OneAlertFor)
}

var levels = []string{"informational", "low", "medium", "high", "critical"}

// step is the events that pass all tests, joined on the fields in by.
type step struct {
	tests []test
	by    []string
}

// test passes if the field matches any of the values. A negated one passes if it
// matches none, or is absent.
type test struct {
	field, modifier string
	values          values
	negated         bool
}

// values is a scalar or a list of them.
type values []string

func (v *values) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*v = values{node.Value}
		return nil
	}
	return node.Decode((*[]string)(v))
}

var technique = regexp.MustCompile(`^attack\.(t\d[\d.]*)$`)

func (r *rule) techniques() (ids []string) {
	for _, tag := range r.Tags {
		if match := technique.FindStringSubmatch(tag); match != nil {
			ids = append(ids, strings.ToUpper(match[1]))
		}
	}
	return ids
}

func (t test) isFlag() bool {
	return t.modifier == "" && len(t.values) == 1 && t.values[0] == "true"
}

// pattern is a regular expression for the whole value, without anchors. Sigma
// ignores case, except in re.
func (t test) pattern() string {
	if t.modifier == "re" {
		if whole, closed := strings.CutSuffix(t.values[0][1:], "$"); closed {
			return whole
		}
		return t.values[0][1:] + ".*"
	}
	choices := "(?:" + strings.Join(each(t.values, regexp.QuoteMeta), "|") + ")"
	return "(?is)" + t.surround(choices, ".*")
}

// surround adds the wildcards that the modifier stands for.
func (t test) surround(value, wildcard string) string {
	switch t.modifier {
	case "contains":
		return wildcard + value + wildcard
	case "startswith":
		return value + wildcard
	}
	return value
}

func minutes(d time.Duration) string {
	return fmt.Sprintf("%dm", d/time.Minute)
}

func seconds(d time.Duration) int64 {
	return int64(d / time.Second)
}
