package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/redcap-otel/otelcol-redcap/e2e/internal/sigma"
	"github.com/redcap-otel/otelcol-redcap/internal/rig"
)

const (
	stolenToken = "collector_token_misused"
	selfGrant   = "own_rights_raised"
)

// rules are the high and critical rules.
type rules struct {
	all     sigma.Rules
	serious []string
	// harmless has the forms of everyday records that have fired nothing, as evaluating
	// the rules would otherwise take most of the time.
	harmless map[string]bool
}

func newRules(all sigma.Rules) *rules {
	r := &rules{all: all, harmless: map[string]bool{}}
	for name, rule := range all {
		if rule.Level == "high" || rule.Level == "critical" {
			r.serious = append(r.serious, name)
		}
	}
	slices.Sort(r.serious)
	return r
}

// formOf returns a record's attributes without those that only number it, or "" if the
// record could count towards a correlation.
func formOf(e rig.Entry) string {
	if !slices.Contains([]string{"record.update", "page.view", "log.export", "api.read", "access.state", "receiver.digest"}, e.Text("redcap.operation")) {
		return ""
	}
	var form strings.Builder
	numbering := []string{"log.record.uid", "redcap.instance", "redcap.sequence", "redcap.seal", "redcap.digest", "redcap.span.begin", "redcap.span.end", "redcap.count", "redcap.details"}
	for key, value := range e.Attributes().All() {
		if !slices.Contains(numbering, key) {
			form.WriteString(key + "=" + value.AsString() + ";")
		}
	}
	return form.String()
}

type alertChecker struct {
	rules *rules
	watch *sigma.Watch
}

func newAlertChecker(r *rules) alertChecker {
	return alertChecker{r, r.all.Watch(r.serious...)}
}

func (w *world) fired(p *project, e rig.Entry) (names []string) {
	form := formOf(e)
	if w.alerts.rules.harmless[form] {
		return nil
	}
	resource := pcommon.NewResource()
	resource.Attributes().PutStr("service.instance.id", p.name)
	resource.Attributes().PutStr("redcap.project.name", p.name)
	fired, err := w.alerts.watch.See(w.t.Context(), sigma.EventOf(e.LogRecord, resource))
	require.NoError(w.t, err)
	for _, rule := range fired {
		names = append(names, rule.Name)
	}
	if form != "" && len(names) == 0 {
		w.alerts.rules.harmless[form] = true
	}
	return names
}

func (w *world) checkAlerts(p *project, e rig.Entry) {
	fired, calls := w.fired(p, e), &p.calls
	// Under a wrong timezone, a change of the clocks misplaces the markers until a lag has ended.
	markersMisplaced := w.lagged && w.config.zone != w.began.Location() && w.began.Month() != rig.OrdinaryDay.Month()
	if e.Text("redcap.operation") == "receiver.unaccounted" && !calls.mayBeUnaccounted && !p.rows.mayHaveGaps && !markersMisplaced {
		w.journal.violate(noFalseAlarm, "%s: calls are unaccounted for without a cause: %s", p.name, e.Body().Str())
	}
	if g := p.rows.groups[keyOf(e, w.config.zone)]; g != nil && g.rows[0].mustFire != "" && e.Text("redcap.channel") != "system" {
		// Two misdeeds share a key if the clock has shown their minute twice.
		isFired := func(row *writtenRow) bool {
			return slices.Contains(fired, row.mustFire) || !w.canFire(p, row.mustFire, e)
		}
		if rule := g.rows[0].mustFire; !slices.ContainsFunc(g.rows, isFired) {
			w.journal.violate(misdeedsFire, "%s: %s does not fire on %s %s", p.name, rule, e.Body().Str(), flagsOf(e))
		}
		return
	}
	if e.Text("redcap.details") == importOfUsers {
		if !slices.Contains(fired, stolenToken) && w.canFire(p, stolenToken, e) {
			w.journal.violate(misdeedsFire, "%s: %s does not fire on %s %s", p.name, stolenToken, e.Body().Str(), flagsOf(e))
		}
		return
	}
	for _, rule := range fired {
		switch {
		case strings.HasPrefix(rule, "history_"):
			w.checkHistoryAlarm(p, rule, e)
		case rule == stolenToken && calls.setBackUnseen && keyOf(e, w.config.zone).stamp <= w.setBackFrom.Add(time.Hour).Format(stampLayout):
			calls.alarmOwed = false
		case rule == stolenToken && calls.noteAlarm(e.UID(), p.rows.uidChanges):
		case rule == selfGrant && e.Text("redcap.target_user") == insider && p.access.now(insider).apiExport:
			p.access.selfGrantOwed = false
		case rule == selfGrant && p.past.rowsErasedWidely: // The row of the edit's true author may be gone.
		default:
			w.journal.violate(noFalseAlarm, "%s: %s fires on %s", p.name, rule, e.Body().Str())
		}
	}
}

// canFire leaves out the documented cases in which a misdeed's record fires nothing.
func (w *world) canFire(p *project, rule string, e rig.Entry) bool {
	switch {
	// To a position that is new, the entries before it are history.
	case e.Text("redcap.backfill") != "" && (w.config.filtersOf(p) != w.intended.filtersOf(p) || p.rows.uidChanges > 0 || !p.rows.lateStart.IsZero() || w.clockSetBack):
		return false
	// So are those up to the first catch-up, if timezone is wrong and the clock could not be measured.
	case e.Text("redcap.backfill") != "" && w.config.zone != w.began.Location() && p.requests.anyFailed:
		return false
	case rule == stolenToken:
		return w.config.serviceAccount
	case rule == "identifier_export":
		return !p.requests.anyFailed // It takes the data dictionary.
	}
	return true
}

func (alertChecker) unfired(p *project) *debt {
	if p.calls.alarmOwed {
		return &debt{checker: misdeedsFire, text: "a thief's call in covered time has not fired"}
	}
	if p.access.selfGrantOwed && !p.access.unsure && !p.rows.mayHaveGaps && !p.inGroup {
		return &debt{checker: misdeedsFire, text: fmt.Sprintf("%s has not fired", selfGrant)}
	}
	return nil
}

// callTruth is what is known of the calls of the receiver's kinds with a project's token.
type callTruth struct {
	thefts int
	// alarmOwed is set from a theft in covered time until the alarm.
	alarmOwed bool
	alarms    map[string]bool
	// rereads counts the times that the receiver may have begun to read its past again.
	rereads int
	// mayBeUnaccounted is set once anything has happened that receiver.unaccounted is for.
	mayBeUnaccounted bool
	// setBackUnseen is set if the clock was set back after calls of which the state has no position.
	// Their rows raise the alarm when the clock is at their stamps again.
	setBackUnseen bool
	// inDoubt is set after a start or a failed call, while a thief's call could pass for one
	// of the receiver's. It ends when the log has been current for calmNeeded.
	inDoubt    bool
	calmNeeded time.Duration
	calmSince  time.Time
}

func (c *callTruth) doubt(calmNeeded time.Duration) {
	c.inDoubt, c.alarmOwed, c.calmNeeded, c.calmSince = true, false, max(c.calmNeeded, calmNeeded), time.Now()
}

// timeToNextMarker is how long calls whose rows were erased can excuse a thief's: a dozen polls, and the marker's own.
func (w *world) timeToNextMarker() time.Duration {
	return recoveryTime + 14*w.config.idle
}

// doubtForGood is for a row that makes requests fail for the rest of the run.
func (c *callTruth) doubtForGood() {
	c.doubt(365 * day)
}

func (w *world) watchDoubt(p *project) {
	c, now := &p.calls, w.live.Now()
	// The receiver waits out the hour that any zone repeats.
	clocksMayGoBack := (now.Hour() >= 22 || now.Hour() < 5) && slices.Contains([]time.Month{time.April, time.October, time.November}, now.Month())
	switch {
	case !c.inDoubt:
	case !w.running || w.replica != nil || len(w.refusals) > 0 || w.delay > 0 || w.diskFull > 0 || clocksMayGoBack:
		c.calmSince, c.calmNeeded = time.Now(), max(c.calmNeeded, recoveryTime+2*w.config.idle)
	case time.Since(c.calmSince) >= c.calmNeeded:
		c.inDoubt, c.calmNeeded = false, 0
	}
}

func (c *callTruth) noteTheft(covered bool) {
	c.thefts++
	if c.inDoubt {
		c.doubt(recoveryTime) // It can spoil the first marker.
	}
	c.alarmOwed, c.mayBeUnaccounted = c.alarmOwed || covered, true
}

// noteAlarm reports whether there was a theft for this alarm. Each time that the past is
// read again, or uids change, or a stored batch is refused, a theft may be put down to another row.
func (c *callTruth) noteAlarm(uid string, uidChanges int) (justified bool) {
	if c.alarms == nil {
		c.alarms = map[string]bool{}
	}
	c.alarms[uid], c.alarmOwed = true, false
	return len(c.alarms) <= c.thefts*(2+c.rereads+uidChanges)
}
