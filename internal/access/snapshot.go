package access

import (
	"cmp"
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// reading is REDCap's four answers about access.
type reading struct {
	users       []api.User
	assignments []api.RoleAssignment
	roles       []api.Role
	fields      []api.Field
}

// snapshot is what a reading means, whatever its encoding.
type snapshot struct {
	// Keys and Forms are sorted. A user has one code for each.
	Keys  []string `json:"keys"`
	Forms []string `json:"forms"`
	// FirstFields has a checksum of the name of each form's first field, which stays when the
	// form is renamed. An earlier release's snapshot has none.
	FirstFields []uint32 `json:"first_fields,omitempty"`
	// Identifying lists the forms that have an identifier field.
	Identifying []string `json:"identifying,omitempty"`
	// Users are sorted by id.
	Users []user `json:"users"`
	// Confined is the id of the token's group, outside which it sees no users.
	Confined string `json:"confined,omitempty"`
}

type user struct {
	Name string `json:"name"`
	// A label can change while its id stays.
	RoleID     string `json:"role_id,omitempty"`
	Role       string `json:"role,omitempty"`
	GroupID    string `json:"group_id,omitempty"`
	Group      string `json:"group,omitempty"`
	Expiration string `json:"expiration,omitempty"`
	Expired    bool   `json:"expired,omitempty"`
	// Hidden marks a user as last seen, before the token was confined to a group.
	Hidden bool  `json:"hidden,omitempty"`
	Codes  codes `json:"codes"`
	View   codes `json:"view"`
	Export codes `json:"export"`
}

// idOf folds a username, which REDCap matches in any case.
func idOf(name string) string {
	return strings.ToLower(name)
}

// find returns nil if there is no such user.
func (s *snapshot) find(name string) *user {
	i, found := slices.BinarySearchFunc(s.Users, idOf(name), func(u user, id string) int { return cmp.Compare(idOf(u.Name), id) })
	if !found {
		return nil
	}
	return &s.Users[i]
}

// The replies that are well formed and cannot be true. Each would read as a wave of losses.
var (
	errNoUsers  = errors.New("REDCap lists no users, not even the token's: if this lasts, check that REDCap and its database are healthy")
	errNoForms  = errors.New("REDCap's data dictionary is empty: if this lasts, check that REDCap and its database are healthy")
	errPartList = errors.New("REDCap's list of users lacks the service_account: if the token now belongs to another user, set service_account to that user")
)

// interpret returns the snapshot that follows previous, which is empty at first.
// account is the token's user, if known.
func (r *reading) interpret(previous *snapshot, account string, now wallclock.Minute) (*snapshot, error) {
	s := r.outline()
	labels, roleIDs := map[string]string{}, map[string]string{}
	for _, role := range r.roles {
		labels[role.UniqueName] = role.Label
	}
	for _, assignment := range r.assignments {
		roleIDs[idOf(assignment.User)] = assignment.Role
	}
	s.Users = make([]user, 0, len(r.users))
	for _, listed := range r.users {
		// What the replies leave out is as it was.
		u := s.adopt(previous, cmp.Or(previous.find(listed.Name), &user{}))
		if id, found := roleIDs[idOf(listed.Name)]; found && id != u.RoleID {
			u.RoleID, u.Role = id, id
		}
		u.Role = cmp.Or(labels[u.RoleID], u.Role)
		s.read(&u, &listed, now)
		s.Users = append(s.Users, u)
	}
	s.sortUsers()

	hasAccount := account == "" || s.find(account) != nil
	switch {
	case len(s.Users) == 0:
		return nil, errNoUsers
	case len(s.Forms) == 0 && len(previous.Forms) > 0:
		return nil, errNoForms
	case !hasAccount && previous.find(account) != nil:
		return nil, errPartList
	}
	// The token's user is always listed, so if all are in one group, so is it.
	if group := s.Users[0].GroupID; hasAccount && !slices.ContainsFunc(s.Users, func(u user) bool { return u.GroupID != group }) {
		s.confine(group, previous)
	}
	return s, nil
}

// outline returns a snapshot without users. Its forms are the dictionary's, since
// users' rights go on listing forms that no longer exist.
func (r *reading) outline() *snapshot {
	keys, firstFields, identifying := map[string]bool{}, map[string]string{}, map[string]bool{}
	for _, listed := range r.users {
		for key := range listed.Codes {
			keys[key] = true
		}
	}
	delete(keys, exportOfAllForms)
	for _, field := range r.fields {
		firstFields[field.Form] = cmp.Or(firstFields[field.Form], field.Name)
		if field.Identifier {
			identifying[field.Form] = true
		}
	}
	delete(firstFields, "")
	s := &snapshot{Keys: slices.Sorted(maps.Keys(keys)), Forms: slices.Sorted(maps.Keys(firstFields)), Identifying: slices.Sorted(maps.Keys(identifying))}
	for _, form := range s.Forms {
		s.FirstFields = append(s.FirstFields, crc32.ChecksumIEEE([]byte(firstFields[form])))
	}
	return s
}

// adopt returns a user of another snapshot in this one's terms.
func (s *snapshot) adopt(from *snapshot, u *user) user {
	adopted := *u
	adopted.Codes = u.Codes.realign(from.Keys, s.Keys)
	forms := s.formsAsNamedIn(from)
	adopted.View, adopted.Export = u.View.realign(from.Forms, forms), u.Export.realign(from.Forms, forms)
	return adopted
}

// formsAsNamedIn returns this snapshot's forms under the names that they had in an earlier one.
// REDCap gives forms no id, so one that has been renamed is known by its first field.
func (s *snapshot) formsAsNamedIn(earlier *snapshot) []string {
	names := slices.Clone(s.Forms)
	for i, firstField := range s.FirstFields {
		former := slices.Index(earlier.FirstFields, firstField)
		if former >= 0 && !slices.Contains(earlier.Forms, names[i]) && !slices.Contains(s.Forms, earlier.Forms[former]) {
			names[i] = earlier.Forms[former]
		}
	}
	return names
}

func (s *snapshot) read(u *user, listed *api.User, now wallclock.Minute) {
	u.Name, u.Hidden = listed.Name, false
	u.GroupID, u.Group = cmp.Or(listed.GroupID, listed.Group), cmp.Or(listed.Group, listed.GroupID)
	u.Expiration = dateIn(listed.Expiration)
	u.Expired = u.expiredAt(now)
	u.Codes = pack(s.Keys, listed.Codes, nil)
	if listed.Forms != nil {
		u.View = pack(s.Forms, listed.Forms, func(code int) int { return viewMeaning(code, listed.Codes["record_delete"] != 0) })
	}
	if listed.FormExports != nil {
		u.Export = pack(s.Forms, listed.FormExports, nil)
	} else if code, found := listed.Codes[exportOfAllForms]; found {
		u.Export = repeat(code, len(s.Forms))
	}
}

// designChangedMeanwhile reports whether the dictionary has a new form that the users, who were
// read a moment before it, know nothing of.
func (s *snapshot) designChangedMeanwhile(previous *snapshot) bool {
	for i, form := range s.Forms {
		if !slices.Contains(previous.Forms, form) && !slices.ContainsFunc(s.Users, func(u user) bool { return u.View.has(i) }) {
			return true
		}
	}
	return false
}

// confine keeps the users that a token in a group cannot see from passing for removed.
func (s *snapshot) confine(group string, previous *snapshot) {
	if s.Confined = group; group == "" {
		return
	}
	var hidden []user
	for i := range previous.Users {
		if u := &previous.Users[i]; u.GroupID != group && s.find(u.Name) == nil {
			kept := s.adopt(previous, u)
			kept.Hidden = true
			hidden = append(hidden, kept)
		}
	}
	s.Users = append(s.Users, hidden...)
	s.sortUsers()
}

func (s *snapshot) sortUsers() {
	slices.SortStableFunc(s.Users, func(a, b user) int { return cmp.Compare(idOf(a.Name), idOf(b.Name)) })
	s.Users = slices.CompactFunc(s.Users, func(a, b user) bool { return idOf(a.Name) == idOf(b.Name) })
}

// dateIn returns the date that text begins with, or "", as for MySQL's 0000-00-00.
func dateIn(text string) string {
	date := text[:min(len(text), len(time.DateOnly))]
	if _, err := time.Parse(time.DateOnly, date); err != nil {
		return ""
	}
	return date
}

func (u *user) expiredAt(now wallclock.Minute) bool {
	return u.Expiration != "" && u.Expiration <= now.String()
}

// lapsedBy reports whether an expiry date has come since the snapshot was made.
func (s *snapshot) lapsedBy(now wallclock.Minute) bool {
	return slices.ContainsFunc(s.Users, func(u user) bool { return !u.Expired && !u.Hidden && u.expiredAt(now) })
}

func (s *snapshot) equal(other *snapshot) bool {
	return slices.Equal(s.Users, other.Users) && slices.Equal(s.Keys, other.Keys) && slices.Equal(s.Forms, other.Forms) &&
		slices.Equal(s.FirstFields, other.FirstFields) && slices.Equal(s.Identifying, other.Identifying) && s.Confined == other.Confined
}
