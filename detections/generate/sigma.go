package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

const (
	theCondition = "selection and not 1 of filter_*"
	backfillFlag = "redcap.backfill"
	// maxGroupFields is as many as Elastic suppresses alerts by.
	maxGroupFields = 3
)

// loadRules returns the rules that alert, by name. Informational ones only feed
// correlations.
func loadRules(directory string) ([]*rule, error) {
	paths, err := filepath.Glob(filepath.Join(directory, "*.yml"))
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no rules in %s: run from the repository's root", directory)
	}
	var all []*rule
	for _, path := range paths {
		rules, err := loadFile(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		for _, r := range rules {
			if slices.ContainsFunc(all, func(other *rule) bool { return other.Name == r.Name || other.ID == r.ID || other.Title == r.Title }) {
				return nil, fmt.Errorf("%s: %s has the name, id or title of another rule", path, r.Name)
			}
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b *rule) int { return cmp.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(all, func(r *rule) bool { return r.Level == "informational" }), nil
}

func loadFile(path string) (rules []*rule, err error) {
	data, err := os.ReadFile(path) //nolint:gosec // The path is in the repository.
	if err != nil {
		return nil, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	for {
		r := &rule{file: filepath.Base(path)}
		if err := decoder.Decode(r); errors.Is(err, io.EOF) {
			return rules, nil
		} else if err != nil {
			return nil, err
		}
		switch {
		case r.Name == "", !slices.Contains(levels, r.Level), r.ID == "", r.Response == "", len(r.FalsePositives) == 0, len(r.techniques()) == 0:
			err = errors.New("a rule needs a name, a level, an id, a response, falsepositives and an ATT&CK technique")
		case len(r.OneAlertPer) > maxGroupFields:
			err = errors.New("one_alert_per takes one to three fields")
		case r.OneAlertFor != 0 && (len(r.OneAlertPer) == 0 || r.OneAlertFor < sameIncident || r.OneAlertFor%time.Minute != 0):
			err = errors.New("one_alert_for needs one_alert_per, and whole minutes of at least 2h")
		case r.Correlation.Type == "":
			err = r.readDetection()
		default:
			err = r.readCorrelation(rules)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.Name, err)
		}
		rules = append(rules, r)
	}
}

func (r *rule) readDetection() error {
	searches := r.Detection.Searches
	if r.Detection.Condition != theCondition || len(searches["selection"]) == 0 {
		return fmt.Errorf("the condition must be %q", theCondition)
	}
	tests, err := testsOf(searches["selection"], false)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(searches)) {
		if name == "selection" {
			continue
		}
		if !strings.HasPrefix(name, "filter_") || len(searches[name]) != 1 {
			return fmt.Errorf("%s: a search other than selection must be named filter_* and have one field", name)
		}
		filter, err := testsOf(searches[name], true)
		if err != nil {
			return err
		}
		tests = append(tests, filter...)
	}
	if !slices.ContainsFunc(tests, func(t test) bool { return t.field == backfillFlag && t.negated && t.isFlag() }) {
		return fmt.Errorf("it would alert on history: add a filter with %s: true", backfillFlag)
	}
	if len(r.OneAlertPer) > 0 {
		r.kind = grouped
	}
	r.steps = []step{{tests, r.OneAlertPer}}
	return nil
}

func testsOf(search map[string]values, negated bool) (tests []test, err error) {
	for _, key := range slices.Sorted(maps.Keys(search)) {
		field, modifier, _ := strings.Cut(key, "|")
		literal := slices.Contains([]string{"", "startswith", "contains"}, modifier) && !strings.ContainsAny(strings.Join(search[key], ""), `*?\$`)
		anchored := modifier == "re" && len(search[key]) == 1 && strings.HasPrefix(search[key][0], "^")
		if len(search[key]) == 0 || !literal && !anchored {
			return nil, fmt.Errorf("%s: use a value without wildcards, startswith, contains, or one re that begins with ^", key)
		}
		tests = append(tests, test{field, modifier, search[key], negated})
	}
	return tests, nil
}

// readCorrelation takes its rules from those above it in the file. pySigma reads a
// folder in no fixed order, and fails on a correlation that comes before them.
func (r *rule) readCorrelation(above []*rule) error {
	c := r.Correlation
	counts := c.Type == "event_count" && len(c.Rules) == 1
	switch {
	case len(c.GroupBy) == 0, len(c.GroupBy) > maxGroupFields, c.Timespan <= 0, c.Timespan%time.Minute != 0:
		return errors.New("a correlation needs one to three fields in group-by, and a timespan of whole minutes")
	case len(r.OneAlertPer) > 0:
		return errors.New("one_alert_per is for a detection: a correlation makes one alert for each group of its group-by")
	case counts && c.Condition.GTE > 1 && c.Condition.LT == 0:
		r.kind = burst
	case counts && c.Condition.GTE == 0 && c.Condition.LT == 1:
		r.kind = silence
	case c.Type == "temporal_ordered" && len(c.Rules) == 2:
		r.kind = sequence
	default:
		return errors.New("a correlation must be an event_count of one rule (gte 2 or more, or lt 1) or a temporal_ordered of two")
	}
	for _, name := range c.Rules {
		i := slices.IndexFunc(above, func(base *rule) bool { return base.Name == name && base.Correlation.Type == "" })
		if i < 0 {
			return fmt.Errorf("no detection above it in this file is named %s", name)
		}
		by := each(c.GroupBy, func(field string) string { return cmp.Or(c.Aliases[field][name], field) })
		r.steps = append(r.steps, step{above[i].steps[0].tests, by})
	}
	return nil
}
