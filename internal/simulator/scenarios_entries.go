package simulator

import (
	"fmt"
	"slices"
	"time"
)

const (
	goLiveAndErase   = "Move project to Production status (delete all records)"
	eraseModel       = "Erase randomization model and allocations"
	uploadAllocation = "Upload randomization allocation table - production (rid=3)"
)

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

func unreadable(formats ...string) []Step {
	steps := act("coordinator1", "Update record 7", "notes = 'caf\xe9'", "7")
	steps[0].Ago = 3 * time.Minute // A gap is declared only once its minute is over.
	steps[0].Row.Unreadable = formats
	return steps
}

// entryScenarios need only a collector that is running.
var entryScenarios = map[string]Scenario{
	"identifier_export": {
		Attack:   export("statistician", "12", "record_id, mrn, dob"),
		NearMiss: slices.Concat(export("statistician", "12", "record_id, weight"), act("coordinator1", "Update record 7", "dob = '1970-01-01'", "7")),
	},
	"data_export": {
		Attack:   webExport("statistician"),
		NearMiss: manage("statistician", "Export users (API)", "Download all data entry forms as PDF"),
	},
	"record_deleted": {
		Attack:   deletion("coordinator1"),
		NearMiss: act("coordinator1", "Deleted Document Record 7", "consent_scan", "7"),
	},
	"user_added": {
		Attack:   addUser("visitor"),
		NearMiss: act("admin", "Create user role ", "role = 'Visitors'", ""),
	},
	"export_all_data": {
		Attack:   export("statistician", "ALL", "record_id, weight"),
		NearMiss: export("statistician", "12", "record_id, weight"),
	},
	"export_burst": {
		Attack:   slices.Repeat(webExport("statistician"), 10),
		NearMiss: slices.Concat(slices.Repeat(webExport("statistician"), 9), webExport("monitor")),
	},
	"all_records_download": {
		Attack: manage("monitor", "Download ZIP of uploaded files (all records)"),
		NearMiss: slices.Concat(
			act("monitor", "PDF Export with data Record 7", "Download all data entry forms as PDF (with data)", "7"),
			manage("monitor", "Download all data entry forms as PDF"),
		),
	},
	"mass_deletion": {
		Attack:   slices.Repeat(deletion("coordinator1"), 20),
		NearMiss: slices.Concat(slices.Repeat(deletion("coordinator1"), 19), deletion("coordinator2")),
	},
	"erase_all_data": {
		Attack:   manage("admin", "Erase all data"),
		NearMiss: manage("admin", "Delete project field", eraseModel, goLiveAndErase),
	},
	"production_erased_records": {
		Attack:   manage("admin", goLiveAndErase),
		NearMiss: manage("admin", "Move project to Production status", "Erase all data"),
	},
	"project_deleted": {
		Attack:   manage("admin", "Delete project"),
		NearMiss: manage("admin", "Send request to delete project", "Delete project field", "Delete project dashboard", "Restore/undelete project"),
	},
	"project_closed": {
		Attack:   manage("admin", "Project marked as Completed"),
		NearMiss: manage("admin", "Project moved from Completed status back to Development status", "Move project to Analysis/Cleanup status"),
	},
	"allocation_downloaded": {
		Attack:   manage("coordinator1", "Download randomization allocation table (production)"),
		NearMiss: manage("statistician", "Download randomization allocation table (development)", uploadAllocation),
	},
	"allocation_changed": {
		Attack: manage("coordinator1", uploadAllocation),
		NearMiss: slices.Concat(
			manage("statistician", "Upload randomization allocation table - development (rid=2)", "Download randomization allocation table (production)"),
			act("coordinator1", "Randomize Record 7", "Randomize record", "7"),
		),
	},
	"randomization_erased": {
		Attack:   manage("statistician", eraseModel),
		NearMiss: manage("statistician", "Save randomization execute option (rid = 3)"),
	},
	"ehr_fetched": {
		Attack:   manage("coordinator1", "Fetch data for Clinical Data Mart (granular mode)"),
		NearMiss: manage("coordinator1", "Send request to approve a Clinical Data Mart Revision", "Update Clinical Data Mart revision"),
	},
	"token_created": {
		Attack:   manage("admin", "Create API token for user"),
		NearMiss: manage("statistician", "Request API token"),
	},
	"token_viewed": {
		Attack:   manage("admin", "View API token of another user (user = 'statistician')"),
		NearMiss: manage("statistician", "User delete own API token"),
	},
	"collector_token_misused": {
		Attack:   slices.Concat(manage("svc_otelcol", "Export Logging (API)"), apiExport("svc_otelcol")),
		NearMiss: manage("svc_devices", "Download data dictionary (API)"),
	},
	"collector_calls_unaccounted": {
		Attack:       manage("svc_otelcol", "Export Logging (API)"),
		NearMiss:     manage("svc_devices", "Export Logging (API)"),
		WhileStopped: true,
	},
	"log_exported": {
		Attack:   manage("statistician", "Export Logging (API)"),
		NearMiss: manage("statistician", "Export users (API)"),
	},
	"new_user_exports": {
		Attack: slices.Concat(addUser("visitor"), export("visitor", "12", "record_id, weight")),
		NearMiss: slices.Concat(
			addUser("visitor"), export("admin", "12", "record_id, weight"),
			export("monitor", "12", "record_id, weight"), addUser("monitor"),
		),
	},
	"rights_changed": {
		Attack:   act("admin", "User assigned to role monitor", "user = 'monitor', role = 'Administrators'", "monitor"),
		NearMiss: act("admin", "Delete user monitor", "user = 'monitor'", "monitor"),
	},
	"group_changed": {
		Attack: manage("admin", "Remove user from data access group"),
		NearMiss: slices.Concat(
			act("coordinator1", "Update record 7", "Assign record to Data Access Group (redcap_data_access_group = 'site_a')", "7"),
			manage("coordinator1", "Switch DAG"),
		),
	},
	"impersonation": {
		Attack:   manage("admin", `(Admin only) View project as user "monitor"`),
		NearMiss: act("admin", "Update user monitor", "user = 'monitor'", "monitor"),
	},
	"project_copied": {
		Attack:   manage("admin", `Copy project as PID=43 ("Trial copy")`),
		NearMiss: manage("admin", `Copy project from PID=41 ("Trial")`, "Copy project field", "Send request to copy project"),
	},
	"project_left_production": {
		Attack:   manage("admin", "Move project back to Development status"),
		NearMiss: manage("admin", "Move project to Production status", "Return project to Production from Analysis/Cleanup status", "Move project field", "Enter draft mode"),
	},
	"alert_changed": {
		Attack:   manage("coordinator1", "Modify alert Alert #1 (A-1), Email To: 'outside@example.com'"),
		NearMiss: act("SYSTEM", "Sent alert Record 7", "Alert #1 (A-1), From: 'trial@example.org', To: 'participant7@example.org'", "7"),
	},
	"module_enabled": {
		Attack:   act("admin", `Enable external module "data_transfer_v1.0" for project`, "", ""),
		NearMiss: act("admin", `Disable external module "data_transfer_v1.0" for project`, "", ""),
	},
	"record_unlocked": {
		Attack:   act("monitor", "Lock/Unlock Record 7", "Action: Unlock instrument Record: 7 Form: Vitals", "7"),
		NearMiss: act("monitor", "Lock/Unlock Record 7", "Action: Lock instrument Record: 7 Form: Vitals", "7"),
	},
	"log_gap": {
		Attack:   unreadable("json", "csv"),
		NearMiss: unreadable("json"),
	},
}
