package simulation

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/settings"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// storedRecord is an entry or a digest, with the fields that docs/audit.md says an export needs.
type storedRecord struct {
	Time      time.Time `json:"_time"`
	Instance  string    `json:"service.instance.id"`
	UID       string    `json:"log.record.uid"`
	User      string    `json:"user.name,omitempty"`
	Operation string    `json:"redcap.operation"`
	Action    string    `json:"redcap.action,omitempty"`
	Digest    string    `json:"redcap.digest,omitempty"`
	Seal      string    `json:"redcap.seal,omitempty"`
	Late      string    `json:"redcap.late,omitempty"`
	Resend    string    `json:"redcap.resend,omitempty"`

	// group is nil unless it is the record of a row that the world has written.
	group *rowGroup
}

func (r *storedRecord) isCopyOf(other *storedRecord) bool {
	return r.UID == other.UID && r.User == other.User && r.Action == other.Action
}

// copyTruth is the back end's copy of a project's log.
type copyTruth struct {
	records []storedRecord
	uids    map[string]bool
	// dropped is set if the receiver may have dropped a record or a digest.
	dropped bool
	resend  []settings.Span
}

// keep stores a record for the export.
func (w *world) keep(p *project, e rig.Entry, group *rowGroup) {
	if w.dropsRepeats && p.copy.uids[e.UID()] {
		return
	}
	p.copy.uids[e.UID()] = true
	p.copy.records = append(p.copy.records, storedRecord{
		Time: e.Timestamp().AsTime(), Instance: "redcap.test/" + p.name, UID: e.UID(), User: e.Text("user.name"),
		Operation: e.Text("redcap.operation"), Action: e.Text("redcap.action"), Digest: e.Text("redcap.digest"),
		Seal: e.Text("redcap.seal"), Late: e.Text("redcap.late"), Resend: e.Text("redcap.resend"), group: group,
	})
}

func (w *world) verifyExport(records []storedRecord) *verify.Project {
	var export bytes.Buffer
	for i := range records {
		require.NoError(w.t, json.NewEncoder(&export).Encode(&records[i]))
	}
	verifier := verify.New(verify.Options{HashKey: string(w.intended.hashKey), OldHashKeys: slices.Sorted(maps.Keys(w.oldKeys))})
	require.NoError(w.t, verifier.Read("export", &export))
	report, err := verifier.Report()
	if err != nil || len(report.Projects) != 1 {
		return &verify.Project{Findings: []verify.Finding{{Place: fmt.Sprint(err)}}}
	}
	if w.alterReport != nil {
		w.alterReport(&report.Projects[0])
	}
	return &report.Projects[0]
}

// checkProof has an auditor verify one project's copy, an administrator of the back end tamper with it,
// and the operator mend a loss.
func (w *world) checkProof() {
	p := w.anyProject()
	hasDigest := slices.ContainsFunc(p.copy.records, func(r storedRecord) bool { return r.Digest != "" })
	// A position that lies in the future sees no call, so nothing shows that a resend's reading would be current.
	if !w.intended.hasDigests() || !hasDigest || w.live.Now().Before(p.rows.lateStart) {
		return
	}
	// A digest that was refused is lost with a restored state. Under other settings, a repeat has another
	// action or time, which a store that drops repeats never shows.
	mayLack := p.copy.dropped || w.digestsInterrupted || w.stateRestores > 0 && w.refused || w.dropsRepeats && w.recordsChanged
	verdict := w.verifyExport(p.copy.records)
	if len(verdict.Proven)+len(verdict.Findings) == 0 {
		return // The chain has only just begun.
	}
	if !verdict.Whole() && !mayLack {
		w.journal.violate(wholeCopyPasses, "%s: %+v", p.name, verdict.Findings)
		return
	}
	if !verdict.Whole() {
		verdict = w.mend(p, verdict)
		// A restored state forgets which of the receiver's calls it shipped while digests were off.
		forgotUnsealed := w.digestsInterrupted && (w.stateRestores > 0 || w.crashed || w.refused)
		if !verdict.Whole() && !w.anyRecordChanged(p) && !forgotUnsealed {
			w.journal.violate(resendMends, "%s: after the resend: %+v", p.name, verdict.Findings)
		}
	}
	if verdict.Whole() {
		w.checkTamperedCopies(p, verdict)
		w.checkLossIsMended(p, verdict)
	}
}

// anyRecordChanged reports whether a resend could ship any of a project's rows otherwise than before, or not at all.
func (w *world) anyRecordChanged(p *project) bool {
	return w.allRecordsMayDiffer(p) || p.past.allowed > 0 || p.past.lostRows || slices.ContainsFunc(p.rows.all, func(row *writtenRow) bool { return p.rows.groups[row.key].changed })
}

func (w *world) allRecordsMayDiffer(p *project) bool {
	return w.recordsChanged || p.past.relabelled || p.rows.uidChanges > 0 || p.rows.moved || p.rows.refiltered
}

// provenRecords returns those that a digest must count. An entry that was stored, but whose
// acknowledgement was lost, is counted only if REDCap still shows it as it did.
func (w *world) provenRecords(p *project, verdict *verify.Project, digests bool) []storedRecord {
	remembersAll := !w.crashed && w.stateRestores == 0 && !w.refused && !w.diskWasFull && !w.digestsInterrupted
	last := verdict.Newer.Edge
	return slices.DeleteFunc(slices.Clone(p.copy.records), func(r storedRecord) bool {
		// Once the chain's first digest is gone, a loss at its beginning looks like an export that begins later.
		atTheBeginning := r.Time.Before(verdict.Older.Edge.Add(day)) && (r.Digest != "" || p.copy.dropped)
		if atTheBeginning || r.Time.Before(verdict.Older.Edge) || !r.Time.Before(last) || r.Resend != "" {
			return true
		}
		if r.Digest != "" {
			// Nothing names the last digest of a chain, or of a fork that a restored state has left.
			return !digests || !remembersAll || r.Time.After(last.Add(-3*time.Hour))
		}
		unchanged := r.group != nil && !r.group.changed && !w.allRecordsMayDiffer(p) && !r.group.rows[0].lost && r.group.rows[0].required
		return r.Seal == "" || !remembersAll && (!unchanged || w.digestsInterrupted)
	})
}

// checkTamperedCopies has someone without the key change the export in several ways.
func (w *world) checkTamperedCopies(p *project, verdict *verify.Project) {
	candidates := w.provenRecords(p, verdict, false)
	if len(candidates) == 0 {
		return
	}
	for range 3 {
		victim, records := oneOf(w.random, candidates...), slices.Clone(p.copy.records)
		forged := victim
		if chance(w.random, 50) {
			forged.Seal, forged.Late, forged.Resend = oneOf(w.random, "", victim.Seal), oneOf(w.random, "", "true"), oneOf(w.random, "", "1")
		}
		how := oneOf(w.random, "removes", "moves", "alters", "adds to")
		switch how {
		case "moves":
			forged.Time = forged.Time.Add(oneOf[time.Duration](w.random, -1, 1) * w.between(time.Minute, oneOf(w.random, 10*time.Minute, 5*time.Hour)))
		case "alters":
			forged.User += "x"
		case "adds to":
			forged.UID = fmt.Sprintf("%032x", w.random.Uint64())
		}
		if how != "adds to" {
			records = slices.DeleteFunc(records, func(r storedRecord) bool { return r.isCopyOf(&victim) })
		}
		if how != "removes" {
			records = append(records, forged)
		}
		// An export that has no seal at all is taken to leave that field out.
		hasSeals := slices.ContainsFunc(records, func(r storedRecord) bool { return r.Seal != "" })
		if hasSeals && w.verifyExport(records).Whole() {
			w.journal.violate(wrongCopyFails, "%s: the export passes after someone %s %+v, making %+v", p.name, how, victim, forged)
		}
	}
}

// checkLossIsMended takes records and digests out of the back end, and perhaps one of their rows out of REDCap.
func (w *world) checkLossIsMended(p *project, verdict *verify.Project) {
	candidates := w.provenRecords(p, verdict, true)
	if len(candidates) == 0 {
		return
	}
	var lost []storedRecord
	for range 1 + w.random.IntN(4) {
		victim := oneOf(w.random, candidates...)
		w.journal.note("%s: the back end loses %s %s %s [%.12s]", p.name, victim.Time.In(w.began.Location()).Format(stampLayout), victim.User, victim.Action, victim.UID)
		lost, p.copy.uids[victim.UID] = append(lost, victim), false
		p.copy.records = slices.DeleteFunc(p.copy.records, func(r storedRecord) bool { return r.isCopyOf(&victim) })
	}
	if g := lost[0].group; g != nil && chance(w.random, 25) {
		row := g.rows[0].Row
		w.changePast(p, "and REDCap loses that row", func(s *simulator.Project) { s.Erase(is(row)) })
		p.past.allowAlarm()
	}
	verdict = w.verifyExport(p.copy.records)
	if verdict.Whole() {
		w.journal.violate(wrongCopyFails, "%s: the export passes after the loss", p.name)
		return
	}
	verdict = w.mend(p, verdict)
	isBack := func(r storedRecord) bool {
		return slices.ContainsFunc(p.copy.records, func(other storedRecord) bool { return other.isCopyOf(&r) })
	}
	allBack := !slices.ContainsFunc(lost, func(r storedRecord) bool { return !isBack(r) })
	for _, r := range lost {
		inREDCap := r.Digest != "" || r.group != nil && !r.group.changed && !w.allRecordsMayDiffer(p) || !w.anyRecordChanged(p)
		if inREDCap && !isBack(r) {
			w.journal.violate(resendMends, "%s: %s has not been sent again: %+v", p.name, r.UID, verdict.Findings)
		}
	}
	switch {
	case verdict.Whole() && !allBack:
		w.journal.violate(wrongCopyFails, "%s: the export passes, though the resend has not supplied all that was lost", p.name)
	case w.recordsChanged:
	case !verdict.Whole() && allBack:
		w.journal.violate(wholeCopyPasses, "%s: all that was lost is back: %+v", p.name, verdict.Findings)
	case len(verdict.Resend) > 0:
		w.journal.violate(resendMends, "%s: a resend is still offered: %+v", p.name, verdict.Findings)
	}
}

// mend applies the resends that are printed, and returns the last verdict. A digest that comes back can name another that is lost.
func (w *world) mend(p *project, verdict *verify.Project) *verify.Project {
	for round := 0; round < 4 && len(verdict.Resend) > 0; round++ {
		w.journal.note("%s: resend of %v for %+v", p.name, verdict.Resend, verdict.Findings)
		w.reload(func() {
			p.copy.resend = nil
			for _, span := range verdict.Resend {
				parsed, err := settings.ParseSpan(span.Begin.Format(time.RFC3339), span.End.Format(time.RFC3339), w.config.zone)
				require.NoError(w.t, err)
				p.copy.resend = append(p.copy.resend, parsed)
			}
		})
		w.pass(15*time.Minute + time.Duration(len(verdict.Resend))*3*time.Minute)
		verdict = w.verifyExport(p.copy.records)
	}
	return verdict
}
