package simulation

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
	"github.com/redcap-otel/otelcol-redcap/internal/token"
)

// recoveryTime is how long after a fault the receiver may still be backing off. The
// pause after a ban is the longest.
const recoveryTime = 20 * time.Minute

// project is one project, and the truth about it.
type project struct {
	index       int
	name, token string
	// tokenFile is empty if the token stands in the configuration.
	tokenFile string
	// inGroup is set if the token's user is in a data access group, and so sees only its rows.
	inGroup bool
	// serverLuck and backEndLuck decide the faults that strike at random.
	serverLuck, backEndLuck *rand.Rand

	// troubleUntil is when the receiver must have recovered from the faults so far.
	troubleUntil time.Time
	// event, shape and language are how its rows read now.
	event    string
	shape    simulator.Shape
	language simulator.Language

	rows     rowTruth
	past     pastTruth
	copy     copyTruth
	access   accessTruth
	calls    callTruth
	requests requestTruth
	// digestedTo is the end of the newest digest.
	digestedTo time.Time
}

const firstGroup = "Site 1"

func (w *world) newProject(index int) *project {
	p := &project{
		index: index, name: fmt.Sprint("p", index), inGroup: index == 2 && chance(w.random, 30),
		serverLuck: w.randomFor(index, 1), backEndLuck: w.randomFor(index, 2), rows: newRowTruth(),
		event: "Baseline", copy: copyTruth{uids: map[string]bool{}},
	}
	spec := simulator.StudySpec()
	spec.Created = w.began.Add(-time.Duration(40+index) * day)
	spec.Shape = oneOf(w.random, simulator.WithRecord, simulator.WithRecord, simulator.FourKeys, simulator.WithReason)
	spec.EventsWording = oneOf(w.random, "", "", "Download event list (API)")
	if chance(w.random, 25) {
		spec.Language = simulator.Chinese
	}
	p.shape, p.language = spec.Shape, spec.Language
	if p.inGroup {
		spec.DAG = 1
		w.journal.note("%s: the token's user is in a group", p.name)
	}
	if chance(w.random, 15) {
		p.tokenFile = filepath.Join(w.t.TempDir(), p.name)
	}
	w.setToken(p, w.rig.Server.AddProject(spec).Token())
	if !p.inGroup {
		// Groups are numbered as they are created, and the rows name group 1.
		p.in(w.live).AssignGroup("", rig.ServiceAccount, firstGroup)
		p.in(w.live).AssignGroup("", rig.ServiceAccount, "")
	}
	w.enrolUsers(p)
	for range w.random.IntN(12) {
		at := w.began.Add(-w.between(time.Minute, oneOf(w.random, time.Hour, day, 29*day)))
		// Several rows in a few hours make a summary in which one can hide another.
		for range oneOf(w.random, 1, 1, 3) {
			w.writeUpdate(p, simulator.Row{At: at.Add(-w.between(0, oneOf(w.random, time.Second, time.Hour)))})
		}
		if chance(w.random, 30) {
			w.writeExportAt(p, at, "statistician", "Data export ", "record_id, weight")
		}
	}
	return p
}

func (w *world) setToken(p *project, text string) {
	p.token = text
	if p.tokenFile != "" {
		require.NoError(w.t, os.WriteFile(p.tokenFile, []byte(text), 0o600))
	}
}

func (p *project) tokenSource() token.Source {
	if p.tokenFile != "" {
		return token.Source{File: p.tokenFile}
	}
	return token.Source{Value: configopaque.String(p.token)}
}

// in returns the project as a server has it.
func (p *project) in(s *server) *simulator.Project {
	return s.ProjectOf(p.token)
}

// troubleFor notes a fault that may hold up the projects' logs for a time.
func troubleFor(d time.Duration, projects ...*project) {
	for _, p := range projects {
		if until := time.Now().Add(d + recoveryTime); until.After(p.troubleUntil) {
			p.troubleUntil = until
		}
	}
}
