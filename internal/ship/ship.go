// Package ship turns entries into batches of records, has them sent, and tells those who
// follow the log what became of each.
package ship

import (
	"github.com/redcap-otel/otelcol-redcap/internal/emit"
	"github.com/redcap-otel/otelcol-redcap/internal/health"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
)

// Shipper ships one project's records. It is not safe for concurrent use.
type Shipper struct {
	route
}

// route is what every load of a project passes.
type route struct {
	project   *project.Project
	sender    *emit.Sender
	meter     *health.Meter
	flaggers  []Flagger
	witnesses []Witness
}

// New returns a project's shipper.
func New(p *project.Project, outlet *emit.Outlet, meter *health.Meter) *Shipper {
	sender := emit.NewSender(outlet, emit.Options{
		Resource: p.Resource, CountDropped: meter.CountDropped, Logger: p.Logger,
		Drop: p.Server.Settings.DropOnPermanentError, MaxBatchSpan: p.Server.Settings.MaxBatchSpan,
	})
	return &Shipper{route{project: p, sender: sender, meter: meter}}
}

// Sender returns the way that the project's entries take, for the receiver's own records.
func (s *Shipper) Sender() *emit.Sender {
	return s.sender
}

// AddFlagger has f see each entry before it is sent.
func (s *Shipper) AddFlagger(f Flagger) {
	s.flaggers = append(s.flaggers, f)
}

// AddWitness has w see what became of each entry.
func (s *Shipper) AddWitness(w Witness) {
	s.witnesses = append(s.witnesses, w)
}
