package access

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/zap"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/firstexport"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
	"github.com/redcap-otel/otelcol-redcap/internal/ship"
)

func TestMarkingAnOrdinaryEntryAllocatesNothing(t *testing.T) {
	p := &project.Project{Store: checkpoint.NewStore(nil, "trial"), Logger: zap.NewNop()}
	entry, cargo := &audit.Entry{User: "Avery", Operation: audit.RecordUpdate}, &ship.Cargo{From: noon}
	for _, flagger := range []ship.Flagger{New(p, nil, nil), firstexport.New(p)} {
		for _, parcel := range []*ship.Parcel{{Entry: &cursor.Entry{Minute: noon}}, {Entry: &cursor.Entry{Minute: noon - 1}}} {
			assert.Zero(t, testing.AllocsPerRun(10, func() { flagger.Flag(t.Context(), cargo, entry, parcel) }))
		}
	}
}
