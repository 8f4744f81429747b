package simulator

import (
	"fmt"
	"slices"
	"time"
)

// Scenario is something that a security team wants to hear of, and everyday work
// that resembles it. Both fit the project of StudySpec.
type Scenario struct {
	Attack, NearMiss []Step
}

// Step is one action of a scenario.
type Step struct {
	// Ago is how long before the scenario's end it happens.
	Ago time.Duration
	Row Row
}

// Play writes a scenario's rows, ending now.
func (p *Project) Play(steps []Step) {
	now := p.server.Now()
	for _, step := range steps {
		row := step.Row
		row.At = now.Add(-step.Ago)
		p.Log(row)
	}
}

func act(user, action, details, record string) []Step {
	return []Step{{Row: Row{Username: user, Action: action, Details: details, Record: record}}}
}

func manage(user, details string) []Step {
	return act(user, "Manage/Design ", details, "")
}

func export(user, report, fields string) []Step {
	return act(user, "Data export ", fmt.Sprintf(`report_id: %s, export_format: CSV, rawOrLabel: raw, fields: "%s"`, report, fields), "")
}

// webExport is the two rows that one export from the web writes.
func webExport(user string) []Step {
	return slices.Concat(export(user, "12", "record_id, weight"), act(user, "Data export ", "Download exported data file (CSV raw)", ""))
}

func deletion(user string) []Step {
	return act(user, "Delete record 7 (Baseline (Arm 1: Control))", "record_id = '7'", "7")
}

func addUser(user string) []Step {
	return act("admin", "Add user "+user, "user = '"+user+"'", user)
}

// repeat does the steps n times, an interval apart.
func repeat(n int, interval time.Duration, steps []Step) (all []Step) {
	for i := range n {
		all = append(all, earlier(time.Duration(n-1-i)*interval, steps)...)
	}
	return all
}

func earlier(by time.Duration, steps []Step) []Step {
	steps = slices.Clone(steps)
	for i := range steps {
		steps[i].Ago += by
	}
	return steps
}

func unreadable(formats ...string) []Step {
	steps := earlier(3*time.Minute, act("coordinator1", "Update record 7", "notes = 'caf\xe9'", "7"))
	steps[0].Row.Unreadable = formats
	return steps
}

// Scenarios has a scenario for each detection, under the name of its rule.
var Scenarios = map[string]Scenario{
	"identifier_export": {
		export("statistician", "12", "record_id, mrn, dob"),
		slices.Concat(export("statistician", "12", "record_id, weight"), act("coordinator1", "Update record 7", "dob = '1970-01-01'", "7")),
	},
	"data_export":     {webExport("statistician"), manage("statistician", "Export users (API)")},
	"record_deleted":  {deletion("coordinator1"), act("coordinator1", "Deleted Document Record 7", "consent_scan", "7")},
	"user_added":      {addUser("visitor"), act("admin", "Create user role ", "role = 'Visitors'", "")},
	"export_all_data": {export("statistician", "ALL", "record_id, weight"), export("statistician", "12", "record_id, weight")},
	"export_burst": {
		repeat(10, 10*time.Second, webExport("statistician")),
		slices.Concat(repeat(9, 10*time.Second, webExport("statistician")), webExport("monitor")),
	},
	"all_records_download": {
		manage("monitor", "Download ZIP of uploaded files (all records)"),
		act("monitor", "PDF Export with data Record 7", "Download all data entry forms as PDF (with data)", "7"),
	},
	"mass_deletion": {
		repeat(20, 5*time.Second, deletion("coordinator1")),
		slices.Concat(repeat(19, 5*time.Second, deletion("coordinator1")), deletion("coordinator2")),
	},
	"erase_all_data": {manage("admin", "Erase all data"), manage("admin", "Delete project field")},
	"token_created":  {manage("admin", "Create API token for user"), manage("statistician", "Request API token")},
	"token_viewed": {
		manage("admin", "View API token of another user (user = 'statistician')"),
		manage("statistician", "User delete own API token"),
	},
	"collector_token_misused": {
		manage("svc_otelcol", "Export Logging (API)"),
		manage("svc_devices", "Download data dictionary (API)"),
	},
	"log_exported": {manage("statistician", "Export Logging (API)"), manage("statistician", "Export users (API)")},
	"new_user_exports": {
		slices.Concat(earlier(2*time.Minute, addUser("visitor")), export("visitor", "12", "record_id, weight")),
		slices.Concat(
			earlier(2*time.Minute, addUser("visitor")), export("admin", "12", "record_id, weight"),
			earlier(2*time.Minute, export("monitor", "12", "record_id, weight")), addUser("monitor"),
		),
	},
	"rights_changed": {
		act("admin", "User assigned to role monitor", "user = 'monitor', role = 'Administrators'", "monitor"),
		act("admin", "Delete user monitor", "user = 'monitor'", "monitor"),
	},
	"group_changed": {
		manage("admin", "Remove user from data access group"),
		slices.Concat(
			act("coordinator1", "Update record 7", "Assign record to Data Access Group (redcap_data_access_group = 'site_a')", "7"),
			manage("coordinator1", "Switch DAG"),
		),
	},
	"impersonation":  {manage("admin", `(Admin only) View project as user "monitor"`), act("admin", "Update user monitor", "user = 'monitor'", "monitor")},
	"project_copied": {manage("admin", "Copy project"), manage("admin", "Copy project field")},
	"project_left_production": {
		manage("admin", "Move project back to Development status"),
		slices.Concat(manage("admin", "Move project to Production status"), manage("admin", "Move project field"), manage("admin", "Enter draft mode")),
	},
	"alert_changed": {
		manage("coordinator1", "Modify alert Alert #1 (A-1), Email To: 'outside@example.com'"),
		act("SYSTEM", "Sent alert Record 7", "Alert #1 (A-1), From: 'trial@example.org', To: 'participant7@example.org'", "7"),
	},
	"module_enabled": {
		act("admin", `Enable external module "data_transfer_v1.0" for project`, "", ""),
		act("admin", `Disable external module "data_transfer_v1.0" for project`, "", ""),
	},
	"record_unlocked": {
		act("monitor", "Lock/Unlock Record 7", "Action: Unlock instrument Record: 7 Form: Vitals", "7"),
		act("monitor", "Lock/Unlock Record 7", "Action: Lock instrument Record: 7 Form: Vitals", "7"),
	},
	"log_gap": {unreadable("json", "csv"), unreadable("json")},
}
