package redcapreceiver

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/confmap"

	"github.com/redcap-otel/otelcol-redcap/internal/conceal"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
)

// YAML gives an unquoted date or number a type of its own. These methods take such
// a value as text where that is unambiguous, and otherwise ask for quotes.

// Unmarshal implements [confmap.Unmarshaler].
func (c *Config) Unmarshal(conf *confmap.Conf) error {
	translations, err := takeTranslations(conf)
	if translations != nil {
		c.Translations = translations
	}
	if !isText(conf, "hash_key") {
		conf.Delete("hash_key")
		err = errors.Join(err, errors.New("hash_key: put it in quotes, as YAML does not read it as text"))
	}
	if err := errors.Join(err, trimLineEnds(conf), startAsText(conf), daysAsHours(conf), resendAsList(conf), conf.Unmarshal(c)); err != nil {
		return conceal.Values(err, conf)
	}
	// These read as numbers, so conf does not show their line ends.
	tls := &c.ClientConfig.TLS
	tls.MinVersion, tls.MaxVersion = withoutLineEnd(tls.MinVersion), withoutLineEnd(tls.MaxVersion)
	// The collector validates these itself, and would print the error as it is.
	if err := confmap.Validate(&c.ClientConfig); err != nil {
		if concealed := conceal.Values(err, conf); concealed.Error() != err.Error() {
			return concealed
		}
	}
	return nil
}

// Unmarshal implements [confmap.Unmarshaler].
func (p *ProjectConfig) Unmarshal(conf *confmap.Conf) error {
	return errors.Join(startAsText(conf), daysAsHours(conf), resendAsList(conf), conf.Unmarshal(p))
}

// Unmarshal implements [confmap.Unmarshaler]. Two midnights are dates, as for
// start_at. Any other time without quotes or an offset gets both of its readings:
// to send too much again does no harm.
func (s *SpanConfig) Unmarshal(conf *confmap.Conf) error {
	from, fromHidden := timeWithoutZone(conf, "from")
	to, toHidden := timeWithoutZone(conf, "to")
	if !isMidnight(from) || !isMidnight(to) {
		if fromHidden {
			s.fromInUTC = from.Format(time.RFC3339Nano)
		}
		if toHidden {
			s.toInUTC = to.Format(time.RFC3339Nano)
		}
	}
	return errors.Join(timeAsText(conf, "from"), timeAsText(conf, "to"), conf.Unmarshal(s))
}

// Unmarshal implements [confmap.Unmarshaler].
func (f *FiltersConfig) Unmarshal(conf *confmap.Conf) error {
	if group, ok := conf.Get("dag").(int); ok {
		if err := setText(conf, "dag", strconv.Itoa(group)); err != nil {
			return err
		}
	}
	if !isText(conf, "record") {
		return errors.New("record: put the id in quotes, as YAML reads an id such as 0012 as another number")
	}
	return conf.Unmarshal(f)
}

// takeTranslations removes the translations from conf. confmap has split each
// action at any "::" into nested maps, and AllKeys joins them again.
func takeTranslations(conf *confmap.Conf) (map[string]string, error) {
	section, err := conf.Sub("translations")
	conf.Delete("translations")
	if err != nil {
		return nil, errors.New("translations: write one on each line, as `beginning of the action: English wording`")
	}
	var translations map[string]string
	for _, local := range section.AllKeys() {
		if translations == nil {
			translations = map[string]string{}
		}
		translations[local], _ = section.Get(local).(string) // Validate reports a missing wording.
	}
	return translations, nil
}

// trimLineEnds removes what a file of variables saved on Windows, or a secret made
// with echo, leaves after a value. That of hash_key is part of every hash, and stays.
func trimLineEnds(conf *confmap.Conf) error {
	trimmed := map[string]any{}
	for _, key := range conf.AllKeys() {
		if text, ok := conf.Get(key).(string); ok && key != "hash_key" && text != withoutLineEnd(text) {
			trimmed[key] = withoutLineEnd(text)
		}
	}
	return conf.Merge(confmap.NewFromStringMap(trimmed))
}

func withoutLineEnd(text string) string {
	return strings.TrimRight(text, "\r\n")
}

// daysAsHours lets a duration be written in days, which Go's syntax lacks.
func daysAsHours(conf *confmap.Conf) error {
	var errs []error
	for _, key := range []string{"poll_interval", "idle_poll_interval", "lookback", "max_batch_span", "recheck_interval", "recheck_history", "log_retention"} {
		switch value := conf.Get(key).(type) {
		case string, bool:
			fix := "set a duration with a unit, such as 90s, 15m, 24h or 30d"
			if strings.HasPrefix(key, "recheck_") || key == "log_retention" {
				fix += ", or 0 to turn it off"
			}
			duration, ok := settings.ParseDuration(fmt.Sprint(value))
			if !ok {
				errs = append(errs, fmt.Errorf("%s: %s", key, fix))
			}
			errs = append(errs, setText(conf, key, duration.String()))
		}
	}
	return errors.Join(errs...)
}

// resendAsList says what confmap would put as a matter of types.
func resendAsList(conf *confmap.Conf) error {
	if _, isOneSpan := conf.Get("resend").(map[string]any); isOneSpan {
		conf.Delete("resend")
		return errors.New("resend: it is a list: write it as [{from: …, to: …}]")
	}
	return nil
}

func startAsText(conf *confmap.Conf) error {
	if t, hidden := timeWithoutZone(conf, "start_at"); hidden && !isMidnight(t) {
		return errors.Join(
			errors.New("start_at: put the time in quotes, as YAML hides whether it is in UTC or on the server's clock"),
			setText(conf, "start_at", ""),
		)
	}
	return timeAsText(conf, "start_at")
}

// timeAsText writes a time without a zone as one on the server's clock.
func timeAsText(conf *confmap.Conf, key string) error {
	t, isTime := conf.Get(key).(time.Time)
	switch {
	case isText(conf, key):
		return nil
	case !isTime:
		return setText(conf, key, fmt.Sprint(conf.Get(key)))
	case t.Location() != time.UTC:
		return setText(conf, key, t.Format(time.RFC3339Nano))
	case isMidnight(t):
		return setText(conf, key, t.Format(time.DateOnly))
	}
	return setText(conf, key, t.Format(time.DateTime))
}

// timeWithoutZone returns a time that was written with a Z or with no zone. YAML
// gives the same value for both.
func timeWithoutZone(conf *confmap.Conf, key string) (time.Time, bool) {
	if t, isTime := conf.Get(key).(time.Time); isTime && t.Location() == time.UTC && !isText(conf, key) {
		return t, true
	}
	return time.Time{}, false
}

func isMidnight(t time.Time) bool {
	return t.Equal(t.Truncate(24 * time.Hour))
}

// isText also holds for a missing value, and for one from ${env:…}, which keeps its
// text even if it reads as a date or a number.
func isText(conf *confmap.Conf, key string) bool {
	text := reflect.StructOf([]reflect.StructField{{
		Name: "Text", Type: reflect.TypeFor[string](), Tag: reflect.StructTag(`mapstructure:"` + key + `"`),
	}})
	return conf.Unmarshal(reflect.New(text).Interface(), confmap.WithIgnoreUnused()) == nil
}

func setText(conf *confmap.Conf, key, text string) error {
	return conf.Merge(confmap.NewFromStringMap(map[string]any{key: text}))
}
