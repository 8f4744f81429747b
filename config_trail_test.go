package redcapreceiver

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
)

func TestTrailKeysInheritAndOverride(t *testing.T) {
	t.Setenv("OFF", "0")
	s, err := load(t, `hash_key: k, recheck_history: 30d, log_retention: 2555d, digests: true, access: true, resend: [{from: 2026-03-02, to: 2026-03-03}],
		idle_poll_interval: 15m, max_batch_span: 1d12h, projects: {
		a: {token_file: /a},
		b: {token_file: /b, recheck_interval: 0, log_retention: 0, recheck_history: "${env:OFF}", digests: false, access: false, resend: []}}`)
	require.NoError(t, err)
	assert.Equal(t, 15*time.Minute, s.IdlePollInterval)
	assert.Equal(t, 36*time.Hour, s.MaxBatchSpan)
	a, b := s.Projects[1], s.Projects[2]
	assert.Equal(t, 24*time.Hour, a.RecheckInterval)
	assert.Equal(t, 30*24*time.Hour, a.RecheckHistory)
	assert.True(t, a.Digests && a.Access)
	assert.Len(t, a.Resend, 1)
	assert.Zero(t, b.RecheckInterval)
	assert.Zero(t, b.RecheckHistory)
	assert.Equal(t, 2555*24*time.Hour, a.LogRetention)
	assert.Zero(t, b.LogRetention)
	assert.False(t, b.Digests || b.Access)
	assert.Empty(t, b.Resend)
}

func TestTranslationsKeepTheirKeys(t *testing.T) {
	t.Setenv("ENGLISH", "Update record")
	s, err := load(t, `translations: {Gérer/Concevoir: Manage/Design, "Exp. de données": Data export, "Créer ": "Create record ",
		"a::b::c": Delete record, "fin::": "${env:ENGLISH}", 7: Page View}`)
	require.NoError(t, err)
	assert.ElementsMatch(t, []audit.Translation{
		{Local: "Gérer/Concevoir", English: "Manage/Design"},
		{Local: "Exp. de données", English: "Data export"},
		{Local: "Créer ", English: "Create record "},
		{Local: "a::b::c", English: "Delete record"},
		{Local: "fin::", English: "Update record"},
		{Local: "7", English: "Page View"},
	}, s.Translations)
}

func TestResendForms(t *testing.T) {
	t.Setenv("FROM", "2026-03-02T09:00:00Z")
	for _, c := range []struct {
		span   string
		want   []string
		warned bool
	}{
		{span: "from: 2026-03-02, to: 2026-03-03", want: []string{"2026-03-02 00:00", "2026-03-03 00:00"}},
		{span: "from: 2026-3-2, to: 2026-03-02 9:15", want: []string{"2026-03-02 00:00", "2026-03-02 09:15"}},
		{span: "from: '2026-03-02 09:15:30', to: '2026-03-02 09:15:31'", want: []string{"2026-03-02 09:15", "2026-03-02 09:16"}},
		{span: "from: '${env:FROM}', to: '2026-03-02t10:00:00.000z'", want: []string{"2026-03-02 03:00", "2026-03-02 04:00"}},
		{span: "from: 2026-03-02T09:00:00+00:00, to: 2026-03-02 11:00 +0100", want: []string{"2026-03-02 03:00", "2026-03-02 04:00"}},
		{span: "from: 2026-03-02 09:00 UTC, to: 2026-03-03", want: []string{"2026-03-02 03:00", "2026-03-03 00:00"}},
		// The clock goes from 02:00 back to 01:00 in between.
		{span: "from: 2026-11-01T01:30:00-05:00, to: 2026-11-01T01:10:00-06:00", want: []string{"2026-11-01 01:00", "2026-11-01 02:00"}},
		{span: "from: 2026-11-01T01:00:00-05:00, to: 2026-11-01T01:00:00-06:00", want: []string{"2026-11-01 01:00", "2026-11-01 02:00"}},
		{span: "from: 2026-03-02T00:00:00Z, to: 2026-03-02T12:00:00Z", want: []string{"2026-03-01 18:00", "2026-03-02 12:00"}, warned: true},
		{
			span: "from: 2026-03-02 09:00:00, to: 2026-03-02 10:00:00", warned: true,
			want: []string{"2026-03-02 09:00", "2026-03-02 10:00", "2026-03-02 03:00", "2026-03-02 04:00"},
		},
	} {
		s, err := load(t, "resend: [{"+c.span+"}]")
		require.NoError(t, err, c.span)
		var got []string
		for _, span := range s.Projects[0].Resend {
			got = append(got, span.From.String(), span.To.String())
		}
		assert.Equal(t, c.want, got, c.span)
		assert.Equal(t, c.warned, len(s.Warnings()) > 0, c.span)
	}
}
