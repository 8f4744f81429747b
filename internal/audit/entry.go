// Package audit reads a log row as who did what to which record, and decides what
// of it is safe to ship. It does no I/O.
//
// Redaction is an allow-list. Text leaves the details only if it is a phrase from
// a table here, a value of a known key, or a name in the data dictionary.
package audit

// Entry is a row, interpreted and redacted. A zero field has no value.
type Entry struct {
	User      string
	Action    string
	Operation Operation
	Channel   Channel

	Record          string
	Event           string
	EventUniqueName string
	Arm, Instance   int
	Form            string
	PK              string

	Fields           []string
	IdentifierFields []string

	TargetUser, Role           string
	ExportFormat, ExportReport string

	// Summary is the known-safe part of the details, whatever the policy.
	Summary string
	// Details is Summary, or the whole text if the policy allows it. Reason and
	// DataValues are set only then.
	Details, Reason, DataValues string
	// Redacted says that some text was withheld.
	Redacted bool

	// UsedDictionary and UsedEvents say that the result depends on that part of
	// the Design, so that it need only be fetched for such rows.
	UsedDictionary, UsedEvents bool
}

// Channel is the way by which an action reached REDCap.
type Channel string

// The channels.
const (
	Web    Channel = "web"
	API    Channel = "api"
	Import Channel = "import"
	Survey Channel = "survey"
	System Channel = "system"
)

// Operation names an action in the same way for every REDCap version.
type Operation string

// The operations. Detections depend on these values.
const (
	RecordCreate      Operation = "record.create"
	RecordUpdate      Operation = "record.update"
	RecordDelete      Operation = "record.delete"
	RecordLock        Operation = "record.lock"
	RecordUnlock      Operation = "record.unlock"
	RecordSign        Operation = "record.sign"
	RecordUnsign      Operation = "record.unsign"
	RecordRandomize   Operation = "record.randomize"
	RecordAssignGroup Operation = "record.assign_group"
	RecordComment     Operation = "record.comment"

	DataExport   Operation = "data.export"
	FileUpload   Operation = "file.upload"
	FileDownload Operation = "file.download"
	FileDelete   Operation = "file.delete"

	UserAdd         Operation = "user.add"
	UserUpdate      Operation = "user.update"
	UserDelete      Operation = "user.delete"
	UserImpersonate Operation = "user.impersonate"
	RoleCreate      Operation = "role.create"
	RoleUpdate      Operation = "role.update"
	RoleDelete      Operation = "role.delete"
	RoleAssign      Operation = "role.assign"
	RoleUnassign    Operation = "role.unassign"
	GroupChange     Operation = "group.change"

	TokenCreate     Operation = "token.create"
	TokenRequest    Operation = "token.request"
	TokenView       Operation = "token.view"
	TokenRegenerate Operation = "token.regenerate"
	TokenDelete     Operation = "token.delete"
	LogExport       Operation = "log.export"
	APIRead         Operation = "api.read"

	ProjectCreate         Operation = "project.create"
	ProjectEraseData      Operation = "project.erase_data"
	ProjectCopy           Operation = "project.copy"
	ProjectChangeStatus   Operation = "project.change_status"
	ProjectChangeSettings Operation = "project.change_settings"
	DesignChange          Operation = "design.change"

	AlertChange     Operation = "alert.change"
	AlertSend       Operation = "alert.send"
	SurveyInvite    Operation = "survey.invite"
	ModuleEnable    Operation = "module.enable"
	ModuleDisable   Operation = "module.disable"
	ModuleConfigure Operation = "module.configure"
	PageView        Operation = "page.view"
	Other           Operation = "other"

	// ReceiverGap is the receiver's own notice of a minute that it cannot read.
	ReceiverGap Operation = "receiver.gap"
)

// MayChangeDesign reports whether the title, fields or events may differ after o.
// In production, drafted changes take effect with a change of status.
func (o Operation) MayChangeDesign() bool {
	return o == DesignChange || o == ProjectChangeStatus || o == ProjectChangeSettings
}
