package integrity_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

func TestOwnCallsStayOutOfAResendButAThiefsDoNot(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().RecheckInterval, s.First().RecheckHistory = 0, 0
		s.run()
		s.Pass(8 * time.Hour)
		s.Project.Log(simulator.Row{Username: rig.ServiceAccount, Action: "Manage/Design ", Details: "Export events (API)"})
		s.Pass(time.Hour)
		shipped := func() []rig.Entry { return s.Pipeline.Where("user.name", rig.ServiceAccount) }
		s.resend(day, 0)
		s.Pass(time.Minute)
		require.Len(t, shipped(), 2)

		// A summary knows only in which four hours such a row was shipped.
		s.Stop()
		s.Pass(9 * day)
		s.run()
		s.resend(10*day, 8*day)
		s.Pass(time.Minute)
		assert.Len(t, s.Pipeline.Where("log.record.uid", shipped()[0].UID()), 3)
		assert.Less(t, len(shipped()), 40)
		for _, e := range shipped()[2:] {
			assert.Equal(t, "true", e.Text("redcap.own_call"))
		}
		s.requireWhole()
	})
}
