package simulator

import (
	"slices"
	"strings"
	"time"
)

// visits are entries about two records, for a scenario to tamper with.
var visits = slices.Concat(
	act("coordinator2", "Update record 6", "weight = '80'", "6"),
	act("coordinator1", "Update record 7", "weight = '71'", "7"),
	act("coordinator1", "Update record 7", "systolic = '182'", "7"),
	act("coordinator2", "Update record 8", "weight = '64'", "8"),
)

// longerPast begins before the visits, so that a loss among them does not look like retention.
var longerPast = slices.Concat([]Step{{Ago: 6 * time.Hour, Row: visits[0].Row}}, visits)

func isAboutRecord7(row Row) bool {
	return row.Record == "7" && strings.HasPrefix(row.Action, "Update")
}

func eraseRecord7(p *Project) {
	p.Erase(isAboutRecord7)
}

func rewriteRecord7(p *Project) {
	p.Rewrite(isAboutRecord7, func(row *Row) { row.Details = "systolic = '120'" })
}

func deleteRecord7(p *Project) {
	p.DeleteRecordAndItsLog("manager", "7")
}

func renameRecord7(p *Project) {
	p.RenameRecord("manager", "7", "107")
}

// refuseToken lasts until the server's faults are next set.
func refuseToken(p *Project) {
	p.server.SetFaults(func(r Request) Fault {
		if r.Project == p {
			return WrongToken
		}
		return ""
	})
}

// historyScenarios need a collector with digests, or one that has shipped the
// entries and then rechecks them.
var historyScenarios = map[string]Scenario{
	"history_erased":    {Past: longerPast, Attack: do(eraseRecord7), NearMiss: do(func(p *Project) { p.EraseAllData("manager") })},
	"history_rewritten": {Past: visits, Attack: do(rewriteRecord7), NearMiss: do(deleteRecord7)},
	"history_changed":   {Past: visits, Attack: do(deleteRecord7), NearMiss: do(renameRecord7)},
	"history_lost": {
		Past:     longerPast,
		Attack:   do(func(p *Project) { p.Restore(p.server.Now().Add(-3 * time.Hour)) }),
		NearMiss: do(deleteRecord7, renameRecord7),
	},
	"digest": {Attack: []Step{{Do: func(*Project) {}, Lasts: time.Hour}}, NearMiss: visits},
	"digests_stopped": {
		Attack:   []Step{{Do: refuseToken, Lasts: 5 * time.Hour}},
		NearMiss: []Step{{Do: refuseToken, Lasts: 2 * time.Hour}},
	},
}
