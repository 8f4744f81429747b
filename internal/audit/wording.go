package audit

// actions are the beginnings of a row's action. Version 11 and older use the
// past tense.
var actions = newPhrasebook(
	means(RecordCreate, readRecordChange, combine("Create|Created", "record|Response")...),
	means(RecordUpdate, readRecordChange, combine("Update|Updated", "record|Response")...),
	means(RecordDelete, readRecordChange, combine("Delete|Deleted", "record|Response")...),
	means(Other, readLock, "Lock/Unlock Record", "E-signature"),
	means(RecordRandomize, readRecordSubject, "Randomize Record"),
	means(RecordSign, readConsent, "e-Consent Certification"),
	means(FileUpload, readConsent, "Save PDF Snapshot"),
	means(FileUpload, readDocument, "Upload Document", "Uploaded Document"),
	means(FileDownload, readDocument, "Download uploaded document"),
	means(FileDelete, readDocument, "Delete Document", "Deleted Document"),
	means(DataExport, readExport, "Data export", "Export records"),
	means(DataExport, readPDFExport, "PDF Export", "PDF Export with data"),
	means(UserAdd, readUser, "Add user", "Added user", "Create user", "Created user"),
	means(UserUpdate, readUser, "Update user", "Updated user", "Edit user"),
	means(UserDelete, readUser, "Delete user", "Deleted user"),
	means(RoleAssign, readUser, "User assigned to role"),
	means(RoleUnassign, readUser, "User removed from user role", "User removed from role"),
	means(RoleCreate, readRole, combine("Create|Created|Copy|Copied", "role|user role")...),
	means(RoleUpdate, readRole, combine("Edit|Edited|Rename|Renamed", "role|user role")...),
	means(RoleDelete, readRole, combine("Delete|Deleted", "role|user role")...),
	means(AlertSend, readSentAlert, "Sent alert"),
	means(ModuleEnable, readFreeText, "Enable external module"),
	means(ModuleDisable, readFreeText, "Disable external module"),
	means(ModuleConfigure, readFreeText, "Modify configuration for external module"),
	means(PageView, readPageView, "Page View"),
	means(Other, readManagement, "Manage/Design"),
)

// management are the beginnings of the details of a Manage/Design row.
var management = newPhrasebook(
	means(LogExport, nil, "Export Logging", "Export entire logging record"),
	means(APIRead, nil, "Download data dictionary (API)", "Download export field names (API)"),
	means(APIRead, nil, combine("Export", "project information (API)|users (API)|DAGs (API)|REDCap version (API)|"+
		"events (API)|arms (API)|instruments (API)|instrument-event mappings (API)|user roles (API)|"+
		"user role assignments (API)|User-DAG assignments (API)")...),

	means(DataExport, exportsAs("PDF"), "Download all data entry forms as PDF"),
	means(DataExport, nil, "Download randomization allocation table"),
	means(FileDownload, exportsAs("ZIP"), "Download ZIP of uploaded files"),
	means(FileDownload, nil, "Download file", "Send file"),
	means(FileDelete, nil, "Permanently delete file from File Repository"),

	means(TokenCreate, readNamedUser, "Create API token for user"),
	means(TokenRequest, readNamedUser, "Request API token"),
	means(TokenView, readNamedUser, "View API token of another user"),
	means(TokenRegenerate, readNamedUser, "User regenerate own API token"),
	means(TokenDelete, readNamedUser, "User delete own API token"),

	means(GroupChange, readNamedUser, "Assign user to data access group", "Remove user from data access group", "Switch DAG"),
	means(GroupChange, readNamedUser, combine("Create|Rename|Delete", "data access group")...),
	means(UserUpdate, readNamedUser, "Upload users"),
	means(UserImpersonate, readNamedUser, "(Admin only) View project as user"),

	means(ProjectCreate, nil, "Create project using REDCap XML file"),
	means(ProjectCopy, nil, "Copy project"),
	means(ProjectEraseData, nil, "Erase all data", "Erase randomization model and allocations"),
	means(ProjectChangeStatus, nil, "Move project", "Enter draft mode"),
	means(ProjectChangeStatus, nil, combine("Move project to|Move project back to",
		"Production status|Development status|Analysis/Cleanup status")...),
	means(ProjectChangeStatus, nil, combine("Approve|Reject", "production project modifications")...),
	means(ProjectChangeSettings, nil, "Modify project settings", "Make project customizations", "Customize record locking"),

	means(DesignChange, nil, combine("Create|Edit|Delete|Copy|Move|Rename|Reorder",
		"project field|project fields|matrix of fields|data collection instrument|data collection instruments|"+
			"event|events|arm|arms|report|reports|project dashboard|project dashboards|"+
			"project bookmark|project bookmarks|data quality rule|data quality rules")...),
	means(DesignChange, nil, "Upload data dictionary", "Tag new identifier fields", "Add/edit branching logic",
		"Set up survey", "Modify survey info"),

	means(AlertChange, nil, combine("Create|Modify|Copy|Deactivate|Permanently delete", "alert")...),
	means(RecordComment, readComment, combine("Add|Edit|Delete", "field comment")...),
	means(RecordComment, readComment, combine("Open|Respond to|Close", "data query")...),
	means(SurveyInvite, nil, "Send survey invitation", "Automatically schedule survey invitation", "Email survey link"),
)

// qualifiers may follow a phrase of management, and are as safe as it is.
var qualifiers = []string{" (API)", " (all records)", " (with data)", " (automatic)", " (CSV)"}

// recordDetails are the beginnings of a record row's details that are no list of
// values. One with an operation overrides the action's.
var recordDetails = newPhrasebook(
	means(RecordAssignGroup, nil, "Assign record to Data Access Group", "Remove record from Data Access Group"),
	means(RecordLock, nil, combine("Action: Lock", "instrument|record|entire record")...),
	means(RecordUnlock, nil, combine("Action: Unlock", "instrument|record|entire record")...),
	means(RecordSign, nil, "Action: Save e-signature"),
	means(RecordUnsign, nil, "Action: Negate e-signature"),
	means("", nil, "Randomize record", "Created new record"),
)

// modifiers may stand between a record action's verb and its id.
var modifiers = []struct {
	text    string
	channel Channel
}{
	{"(API)", API},
	{"(import)", Import},
	{"(Auto calculation)", ""},
	{"(Data Quality)", ""},
}

// erased replaces the details of a row whose record REDCap has erased.
const erased = "[*DATA REMOVED*]"
