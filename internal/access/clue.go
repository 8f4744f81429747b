package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/redcap-otel/otelcol-redcap/internal/audit"
)

// clue is what a log row says about a change of access: who may have made it, but
// never what it was.
type clue struct {
	Actor    string `json:"actor,omitempty"`
	Explains aspect `json:"explains,omitempty"`
	// Target is empty if the row could be about any user.
	Target string `json:"target,omitempty"`
	// ToRole confines the clue to the members of Role, or of any role if that is empty.
	ToRole bool   `json:"to_role,omitempty"`
	Role   string `json:"role,omitempty"`
	// Incidental is set if the action is no grant, though rights may follow from it.
	Incidental bool `json:"incidental,omitempty"`
}

// anyoneAnything stands for rows that were not seen.
var anyoneAnything = clue{Explains: ^aspect(0)}

// notForms are the things whose design has no bearing on anyone's access.
var notForms = []string{"report", "dashboard", "bookmark", "quality rule", "event", " arm", "branching logic", "set up survey", "survey info"}

// clueIn reports whether an entry is about users, roles, groups or forms.
func clueIn(e *audit.Entry) (clue, bool) {
	const anyEdit = ofUser | ofRights | ofGroup | ofDesign
	says := func(words ...string) bool {
		text := strings.ToLower(e.Summary)
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
	}
	c := clue{Actor: e.User, Target: e.TargetUser}
	switch e.Operation {
	case audit.UserAdd, audit.UserUpdate, audit.RoleAssign, audit.RoleUnassign:
		if c.Explains = anyEdit; c.Target == "" || e.UnknownAction {
			c.Explains |= ofRemoval // An upload can do anything, and so can foreign wording.
		}
	case audit.UserDelete:
		c.Explains = anyEdit | ofRemoval // The user may have been added again.
	case audit.RoleCreate:
	case audit.RoleUpdate, audit.RoleDelete:
		c.Explains, c.ToRole, c.Role = ofRights|ofDesign, true, e.Role
		if e.Operation == audit.RoleDelete || e.UnknownAction {
			c.Explains |= ofUser
		}
	case audit.GroupChange:
		if says("switch dag") {
			c.Target, c.Incidental = cmp.Or(c.Target, e.User), true
		}
		if !says("create data access", "rename data access") {
			c.Explains = ofGroup
		}
	case audit.DesignChange, audit.ProjectChangeStatus:
		if says(notForms...) && !says("field") {
			return clue{}, false
		}
		// In production, drafted forms take effect when they are approved.
		if c.Incidental = true; e.Operation == audit.DesignChange || says("approve") {
			c.Explains = ofDesign
		}
	default:
		return clue{}, false
	}
	return c, true
}

// explains returns the aspects of a change that the clue's row could have caused.
func (c *clue) explains(r *report) aspect {
	isRole := func(label string) bool { return label != "" && (c.Role == "" || strings.EqualFold(c.Role, label)) }
	if c.Target != "" && idOf(c.Target) != idOf(r.User) || c.ToRole && !isRole(r.Role) && !isRole(r.Change.FormerRole) {
		return 0
	}
	return c.Explains & r.Change.Aspects
}

// suspect sums up the clues to one change.
type suspect struct {
	Name string `json:"name,omitempty"`
	// Several is set if there may be more than one author: the clues disagree, or some are missing.
	Several bool `json:"several,omitempty"`
	// Explained has the aspects that some clue explains, and Incidental those that
	// an incidental one does.
	Explained  aspect `json:"explained,omitempty"`
	Incidental aspect `json:"incidental,omitempty"`
}

func (r *report) weigh(c *clue) {
	explained, s := c.explains(r), &r.Change.Blame
	if explained == 0 {
		return
	}
	s.Several = s.Several || s.Explained != 0 && idOf(s.Name) != idOf(c.Actor)
	s.Name, s.Explained = c.Actor, s.Explained|explained
	if c.Incidental {
		s.Incidental |= explained
	}
}

// awaitsRow reports whether some part of the change has no row yet, and could have one.
func (c *change) awaitsRow() bool {
	return c.Aspects&^(c.Blame.Explained|ofLapse) != 0
}

// author is the one user whose rows explain all of the change, or empty.
func (c *change) author() string {
	if c.Blame.Several || c.Blame.Explained != c.Aspects {
		return ""
	}
	return c.Blame.Name
}

// selfGranted reports whether the change's user gave themselves a right.
func (r *report) selfGranted() bool {
	c := r.Change
	return c.raises() && idOf(c.author()) == idOf(r.User) && c.Blame.Incidental != c.Aspects
}
