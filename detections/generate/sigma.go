package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// rule is a Sigma file: a detection, or a correlation of detections.
type rule struct {
	Title, ID, Name, Status, Description, Level, Response string
	Tags, FalsePositives                                  []string

	Logsource struct{ Product, Service string }
	Detection struct {
		Selection, Filter map[string]values
		Condition         string
	}
	Correlation struct {
		Type      string
		Rules     []string
		GroupBy   []string `yaml:"group-by"`
		Timespan  time.Duration
		Condition struct{ GTE int }
		Aliases   map[string]map[string]string
	}

	// steps has what must happen, in order. Only an ordered correlation has two.
	steps []step
}

// step is the events that pass all tests, joined on the fields in by.
type step struct {
	tests []test
	by    []string
}

// test passes if the field matches any of the values, or none if it is negated.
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

// loadRules returns the rules that alert. Informational ones only feed correlations.
func loadRules(directory string) (alerts []*rule, err error) {
	paths, err := filepath.Glob(filepath.Join(directory, "*.yml"))
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no rules in %s: run from the repository's root", directory)
	}
	byName := map[string]*rule{}
	for _, path := range paths {
		r, err := loadRule(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		if byName[r.Name] = r; r.Level != "informational" {
			alerts = append(alerts, r)
		}
	}
	for _, r := range alerts {
		for _, name := range r.Correlation.Rules {
			base := byName[name]
			if base == nil || base.Correlation.Type != "" {
				return nil, fmt.Errorf("%s: no detection is named %s", r.Name, name)
			}
			by := each(r.Correlation.GroupBy, func(field string) string { return cmp.Or(r.Correlation.Aliases[field][name], field) })
			r.steps = append(r.steps, step{base.steps[0].tests, by})
		}
	}
	return alerts, nil
}

func loadRule(path string) (*rule, error) {
	data, err := os.ReadFile(path) //nolint:gosec // The path is in the repository.
	if err != nil {
		return nil, err
	}
	r, decoder := &rule{}, yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	if err := decoder.Decode(r); err != nil {
		return nil, err
	}
	c, d := r.Correlation, r.Detection
	switch {
	case r.Name+".yml" != filepath.Base(path), !slices.Contains(levels, r.Level), r.ID == "", r.Response == "",
		len(r.FalsePositives) == 0, len(r.techniques()) == 0:
		return nil, errors.New("a rule needs the file's name, a level, an id, a response, falsepositives and an ATT&CK technique")
	case c.Type == "event_count" && len(c.Rules) == 1 && c.Condition.GTE > 1 && c.Condition.GTE <= 100, r.ordered() && len(c.Rules) == 2:
		return r, nil
	case c.Type != "":
		return nil, errors.New("a correlation must be an event_count of one rule (gte 2 to 100) or a temporal_ordered of two")
	case d.Condition == "selection" && d.Filter == nil, d.Condition == "selection and not filter" && len(d.Filter) == 1:
	default:
		return nil, errors.New(`the condition must be "selection", or "selection and not filter" with one field in the filter`)
	}

	var tests []test
	for i, search := range []map[string]values{d.Selection, d.Filter} {
		for _, key := range slices.Sorted(maps.Keys(search)) {
			field, modifier, _ := strings.Cut(key, "|")
			literal := slices.Contains([]string{"", "startswith", "contains"}, modifier) && !strings.ContainsAny(strings.Join(search[key], ""), `*?\`)
			anchored := modifier == "re" && len(search[key]) == 1 && strings.HasPrefix(search[key][0], "^")
			if len(search[key]) == 0 || !literal && !anchored {
				return nil, fmt.Errorf("%s: use a value without wildcards, startswith, contains, or one re that begins with ^", key)
			}
			tests = append(tests, test{field, modifier, search[key], i == 1})
		}
	}
	r.steps = []step{{tests: tests}}
	return r, nil
}

var levels = []string{"informational", "low", "medium", "high", "critical"}

func (r *rule) ordered() bool {
	return r.Correlation.Type == "temporal_ordered"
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

// pattern is a regular expression for the whole value. Sigma ignores case, except in re.
func (t test) pattern() string {
	if t.modifier == "re" {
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
	return fmt.Sprintf("%dm", int(d.Minutes()))
}
