package redcapreceiver

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/confmap"
)

// YAML gives an unquoted date or number a type of its own. These methods take such
// a value as text where that is unambiguous, and otherwise ask for quotes.

// Unmarshal implements [confmap.Unmarshaler].
func (c *Config) Unmarshal(conf *confmap.Conf) error {
	return errors.Join(startAsText(conf), conf.Unmarshal(c))
}

// Unmarshal implements [confmap.Unmarshaler].
func (p *ProjectConfig) Unmarshal(conf *confmap.Conf) error {
	return errors.Join(startAsText(conf), conf.Unmarshal(p))
}

// Unmarshal implements [confmap.Unmarshaler].
func (f *FiltersConfig) Unmarshal(conf *confmap.Conf) error {
	if group, ok := conf.Get("dag").(int); ok {
		if err := setText(conf, "dag", strconv.Itoa(group)); err != nil {
			return err
		}
	}
	var text struct {
		Record string `mapstructure:"record"`
	}
	if conf.Unmarshal(&text, confmap.WithIgnoreUnused()) != nil {
		return errors.New("record: put the id in quotes, as YAML reads an id such as 0012 as another number")
	}
	return conf.Unmarshal(f)
}

func startAsText(conf *confmap.Conf) error {
	var text struct {
		StartAt string `mapstructure:"start_at"`
	}
	// A value from ${env:…} keeps its text, even if it reads as a date.
	if conf.Unmarshal(&text, confmap.WithIgnoreUnused()) == nil {
		return nil
	}
	t, isTime := conf.Get("start_at").(time.Time)
	switch {
	case !isTime:
		return setText(conf, "start_at", fmt.Sprint(conf.Get("start_at")))
	case t.Location() != time.UTC:
		return setText(conf, "start_at", t.Format(time.RFC3339))
	case t.Equal(t.Truncate(24 * time.Hour)):
		return setText(conf, "start_at", t.Format(time.DateOnly))
	}
	return errors.Join(
		errors.New("start_at: put the time in quotes, as YAML hides whether it is in UTC or on the server's clock"),
		setText(conf, "start_at", ""),
	)
}

func setText(conf *confmap.Conf, key, text string) error {
	return conf.Merge(confmap.NewFromStringMap(map[string]any{key: text}))
}
