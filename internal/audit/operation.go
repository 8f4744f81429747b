package audit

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
	FileChange   Operation = "file.change"
	EHRFetch     Operation = "ehr.fetch"
	EHRConfigure Operation = "ehr.configure"

	UserAdd              Operation = "user.add"
	UserUpdate           Operation = "user.update"
	UserDelete           Operation = "user.delete"
	UserImpersonate      Operation = "user.impersonate"
	UserEndImpersonation Operation = "user.end_impersonation"
	RoleCreate           Operation = "role.create"
	RoleUpdate           Operation = "role.update"
	RoleDelete           Operation = "role.delete"
	RoleAssign           Operation = "role.assign"
	RoleUnassign         Operation = "role.unassign"
	GroupChange          Operation = "group.change"

	TokenCreate     Operation = "token.create"
	TokenRequest    Operation = "token.request"
	TokenView       Operation = "token.view"
	TokenRegenerate Operation = "token.regenerate"
	TokenDelete     Operation = "token.delete"
	LogExport       Operation = "log.export"
	APIRead         Operation = "api.read"

	ProjectCreate         Operation = "project.create"
	ProjectDelete         Operation = "project.delete"
	ProjectRestore        Operation = "project.restore"
	ProjectRequest        Operation = "project.request"
	ProjectEraseData      Operation = "project.erase_data"
	ProjectCopy           Operation = "project.copy"
	ProjectChangeStatus   Operation = "project.change_status"
	ProjectChangeSettings Operation = "project.change_settings"
	DesignChange          Operation = "design.change"
	DesignRead            Operation = "design.read"
	RandomizationChange   Operation = "randomization.change"

	AlertChange     Operation = "alert.change"
	AlertSend       Operation = "alert.send"
	SurveyInvite    Operation = "survey.invite"
	SurveyChange    Operation = "survey.change"
	ScheduleChange  Operation = "schedule.change"
	MessageSend     Operation = "message.send"
	ModuleEnable    Operation = "module.enable"
	ModuleDisable   Operation = "module.disable"
	ModuleConfigure Operation = "module.configure"
	PageView        Operation = "page.view"
	Other           Operation = "other"

	// ReceiverGap is the receiver's own notice of a stretch that it cannot deliver.
	ReceiverGap Operation = "receiver.gap"
	// ReceiverUnaccounted is its notice of calls with its token in time that it has no account of.
	ReceiverUnaccounted Operation = "receiver.unaccounted"
	// ReceiverErased is its notice that shipped entries are gone from the log.
	ReceiverErased Operation = "receiver.erased"
	// ReceiverRewritten is its notice that shipped entries now read differently.
	ReceiverRewritten Operation = "receiver.rewritten"
	// ReceiverDigest is what a span of shipped entries must add up to.
	ReceiverDigest Operation = "receiver.digest"
	// AccessState is its account of one user's rights.
	AccessState Operation = "access.state"
	// AccessChange is its notice that a user's rights differ from before.
	AccessChange Operation = "access.change"
)

// ChangesDesign reports whether o is known to change the title, fields or events.
// In production, drafted changes take effect with a change of status.
func (o Operation) ChangesDesign() bool {
	return o == DesignChange || o == ProjectChangeStatus || o == ProjectChangeSettings
}

// touchesDesign reports whether the title, fields or events may differ after o. In
// production, drafted changes take effect with a change of status.
func (o Operation) touchesDesign() bool {
	switch o {
	case DesignChange, ProjectCreate, ProjectCopy, ProjectRestore, ProjectEraseData, ProjectChangeStatus,
		ProjectChangeSettings, SurveyChange, RandomizationChange, EHRConfigure, ModuleEnable, ModuleConfigure:
		return true
	default:
		return false
	}
}
