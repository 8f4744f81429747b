package access_test

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

const (
	day = 24 * time.Hour
	// poll is long enough for one poll and what follows from it.
	poll = time.Minute
)

var (
	deidentified = simulator.Rights{View: simulator.ViewEdit, Export: simulator.ExportDeidentified}
	identified   = simulator.Rights{View: simulator.ViewEdit, Export: simulator.ExportFull}
)

func withKey(key string, code int) simulator.Rights {
	rights := deidentified
	rights.Keys = map[string]int{key: code}
	return rights
}

// staffed runs a test on a project with blake, in a group, and casey, in a role.
func staffed(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Helper()
	rig.With(t, func(t *testing.T, r *rig.Rig) {
		r.First().Access, r.First().ServiceAccount = true, rig.ServiceAccount
		r.Project.SetRole("", "Monitors", deidentified)
		r.Project.AddUser("", simulator.User{Name: "blake", Rights: deidentified, Group: "Site A"})
		r.Project.AddUser("", simulator.User{Name: "casey", Role: "Monitors"})
		test(t, r)
	})
}

// start leaves the clock halfway between two polls.
func start(r *rig.Rig) {
	r.Start()
	r.Pass(poll / 2)
}

// watching is staffed, after the first reading.
func watching(t *testing.T, test func(*testing.T, *rig.Rig)) {
	t.Helper()
	staffed(t, func(t *testing.T, r *rig.Rig) {
		start(r)
		test(t, r)
	})
}

func states(r *rig.Rig) []rig.Entry {
	return r.Pipeline.Where("redcap.operation", "access.state")
}

// changes returns each access.change as "author>user +gained -lost".
func changes(r *rig.Rig) (lines []string) {
	bare := strings.NewReplacer(`"`, "", "[", "", "]", "")
	for _, e := range r.Pipeline.Where("redcap.operation", "access.change") {
		line := e.Text("user.name") + ">" + e.Text("redcap.target_user")
		for _, list := range [][2]string{{" +", "redcap.rights_gained"}, {" -", "redcap.rights_lost"}} {
			if rights := e.Text(list[1]); rights != "" {
				line += list[0] + bare.Replace(rights)
			}
		}
		if e.Text("redcap.self_granted") == "true" {
			line += " (self)"
		}
		lines = append(lines, line)
	}
	return lines
}

func readings(r *rig.Rig) int {
	return len(slices.DeleteFunc(r.Project.Rows(), func(row simulator.Row) bool { return row.Details != "Export users (API)" }))
}

func failing(r *rig.Rig, content string, fault simulator.Fault) {
	r.Server.SetFaults(func(request simulator.Request) simulator.Fault {
		if request.Content == content {
			return fault
		}
		return ""
	})
}

func TestUsersAreStatedAtFirstSightAndDaily(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		require.Len(t, states(r), 3)
		blake := states(r)[0]
		assert.Equal(t, map[string]any{
			"log.record.uid": blake.UID(), "redcap.operation": "access.state", "redcap.channel": "system", "redcap.action": "Access of blake",
			"redcap.target_user": "blake", "redcap.group": "site_a", "redcap.rights": []any{"export_data", "member", "view_identifiers"},
		}, blake.Attributes().AsRaw())
		assert.Equal(t, "Monitors", states(r)[1].Text("redcap.role"))

		r.Stop()
		r.Settings.PollInterval = 20 * time.Minute
		start(r)
		assert.Len(t, states(r), 3, "a restart states nobody")
		r.Pass(3 * day)
		assert.Len(t, states(r), 4*3)
		assert.Equal(t, 2+3, readings(r))
		assert.Empty(t, changes(r))
		assert.Zero(t, r.Pipeline.Repeats())
		assert.Empty(t, r.Pipeline.Where("user.name", rig.ServiceAccount), "the calls are the receiver's own")
	})
}

func TestChangesAndTheirAuthors(t *testing.T) {
	const everything = "all_records,export_data,member,view_identifiers"
	diary := simulator.Field{Name: "address", Form: "contact", Identifier: true}
	for name, c := range map[string]struct {
		do   func(p *simulator.Project)
		want []string
	}{
		"a right": {func(p *simulator.Project) { p.SetRights("avery", "blake", identified) }, []string{"avery>blake +export_identifiers"}},
		"no row": {func(p *simulator.Project) {
			p.SetRights("", "blake", identified)
			p.SetRights("avery", "casey", identified)
		}, []string{">blake +export_identifiers"}},
		"two candidates": {func(p *simulator.Project) {
			p.SetRights("avery", "blake", identified)
			p.SetRights("drew", "blake", identified)
		}, []string{">blake +export_identifiers"}},
		"two changes": {func(p *simulator.Project) {
			p.SetRights("avery", "blake", identified)
			p.SetRole("drew", "Monitors", withKey("design", 1))
			p.SetRole("emery", "Others", identified)
			p.SetRole("emery", "Others", deidentified)
			p.RenameGroup("emery", "Site A", "North")
		}, []string{"avery>blake +export_identifiers", "drew>casey +design"}},
		"a row for only a part": {func(p *simulator.Project) {
			p.SetRights("", "blake", identified)
			p.AssignGroup("avery", "blake", "Site B")
		}, []string{">blake +export_identifiers"}},
		"added":           {func(p *simulator.Project) { p.AddUser("avery", simulator.User{Name: "drew", Role: "Monitors"}) }, []string{"avery>drew +" + everything}},
		"removed":         {func(p *simulator.Project) { p.RemoveUser("avery", "casey") }, []string{"avery>casey -" + everything}},
		"a role given":    {func(p *simulator.Project) { p.AssignRole("avery", "blake", "Monitors") }, []string{"avery>blake"}},
		"a role deleted":  {func(p *simulator.Project) { p.DeleteRole("avery", "Monitors") }, []string{"avery>casey -export_data,view_identifiers"}},
		"a group deleted": {func(p *simulator.Project) { p.DeleteGroup("avery", "Site A") }, []string{"avery>blake +all_records"}},
		"expired":         {func(p *simulator.Project) { p.SetExpiration("avery", "casey", "2026-06-10") }, []string{"avery>casey -" + everything}},
		"their own right": {func(p *simulator.Project) { p.SetRights("Blake", "blake", withKey("api_export", 1)) }, []string{"Blake>blake +api_export (self)"}},
		"their own role":  {func(p *simulator.Project) { p.SetRole("casey", "Monitors", identified) }, []string{"casey>casey +export_identifiers (self)"}},
		"their own group": {func(p *simulator.Project) { p.AssignGroup("blake", "blake", "") }, []string{"blake>blake +all_records (self)"}},
		"their own loss":  {func(p *simulator.Project) { p.AssignGroup("casey", "casey", "Site A") }, []string{"casey>casey -all_records"}},
		"the group switcher": {func(p *simulator.Project) {
			p.AssignGroup("", "blake", "")
			p.Log(simulator.Row{Username: "blake", Action: "Manage/Design ", Details: "Switch DAG"})
		}, []string{"blake>blake +all_records"}},
		"a new form": {func(p *simulator.Project) {
			p.AddForm("blake", diary)
			p.Log(simulator.Row{Username: "drew", Action: "Manage/Design ", Details: "Create report"})
		}, []string{"blake>blake +export_identifiers", "blake>casey +export_identifiers", "blake>svc_otelcol +export_identifiers,view_identifiers"}},
		"no change": {func(p *simulator.Project) {
			p.Upgrade()
			p.RenameRole("avery", "Monitors", "Auditors")
			p.RenameGroup("avery", "Site A", "North")
			p.DeleteForm("avery", "diary")
		}, nil},
	} {
		for _, down := range []time.Duration{0, 40 * day} {
			t.Run(fmt.Sprint(name, " after ", down), func(t *testing.T) {
				watching(t, func(t *testing.T, r *rig.Rig) {
					if down > 0 {
						r.Stop()
						r.Pass(down / 2)
					}
					if c.do(r.Project); down > 0 {
						r.Pass(down / 2)
						start(r)
					}
					r.Pass(3 * poll)
					assert.Equal(t, c.want, changes(r))
				})
			})
		}
	}
}

func TestAChangeSaysWhatItWas(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Project.SetRights("avery", "blake", simulator.Rights{FormExport: map[string]int{"enrolment": 1}})
		r.Project.SetExpiration("avery", "blake", "2027-01-01")
		r.Pass(poll)
		e := r.Pipeline.Where("redcap.operation", "access.change")[0]
		assert.Equal(t, "redcap.access.change", e.EventName())
		assert.Equal(t, "avery: Change access of blake: expiry date 2027-01-01; gained export_identifiers; lost view_identifiers; forms diary, enrolment, vitals ["+e.UID()[:12]+"]", e.Body().Str())
		assert.Equal(t, `["diary","enrolment","vitals"]`, e.Text("redcap.forms"))
		assert.Equal(t, `["export_data","export_identifiers","member"]`, e.Text("redcap.rights"))
		assert.Equal(t, "2027-01-01", e.Text("redcap.expiration"))
	})
}

func TestAuthorsDoNotCarryOver(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		for i, by := range []string{"avery", "drew", "avery", ""} {
			r.Project.SetRights(by, "blake", withKey("design", 1-i%2))
			r.Project.SetRole(cmp.Or(by, "emery"), "Others", deidentified)
			r.Pass(poll)
		}
		r.Pass(poll)
		assert.Equal(t, []string{"avery>blake +design", "drew>blake -design", "avery>blake +design", ">blake -design"}, changes(r))
		assert.Zero(t, r.Pipeline.Repeats(), "the same change made twice has two uids")
	})
}

func TestAChangeWhoseRowComesAfterTheReading(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Project.SetRole("drew", "Others", deidentified)
		r.Project.SetRights("", "blake", identified)
		r.Project.Log(simulator.Row{Late: poll, Username: "avery", Action: "Update user blake", Details: "user = 'blake'"})
		r.Pass(3 * poll)
		assert.Equal(t, []string{"avery>blake +export_identifiers"}, changes(r))
	})
}

func TestAnExpiryDateComes(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		r.Project.SetExpiration("", "blake", "2026-06-11")
		r.Settings.PollInterval = 10 * time.Minute
		start(r)
		r.Pass(14*time.Hour + 50*time.Minute)
		assert.Empty(t, changes(r))
		r.Pass(20 * time.Minute)
		assert.Equal(t, []string{">blake -export_data,member,view_identifiers"}, changes(r))
	})
}

func TestNamesAndAddressesGoNowhere(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Project.SetRights("avery", "blake", identified)
		r.Pass(poll)
		values, _ := r.Storage.Snapshot()
		all := fmt.Sprintf("%s %v", values, r.Logs.All())
		for _, e := range r.Pipeline.Entries() {
			all += fmt.Sprint(e.Body().Str(), e.Attributes().AsRaw())
		}
		assert.Contains(t, all, "casey")
		assert.NotRegexp(t, "Given-|Family-|example.org", all)
	})
}

func TestAFailedReadingIsOneMessageAndNoChange(t *testing.T) {
	faults := []simulator.Fault{simulator.NoLoggingRight, simulator.WebPage, simulator.Null, simulator.CutShort, simulator.Hang}
	for i, content := range []string{"user", "user", "userRole", "userRoleMapping", "user"} {
		t.Run(string(faults[i]), func(t *testing.T) {
			watching(t, func(t *testing.T, r *rig.Rig) {
				failing(r, content, faults[i])
				r.Project.SetRights("avery", "blake", identified)
				r.Write("1", 0)
				assert.Less(t, r.RequestsDuring(2*time.Hour), 120+45)
				assert.Equal(t, []string{"1"}, r.Pipeline.Records())
				assert.Len(t, r.Messages("Cannot read the project's users"), 1)
				assert.Empty(t, changes(r))

				r.Server.SetFaults(nil)
				r.Pass(time.Hour + poll)
				assert.Equal(t, []string{"avery>blake +export_identifiers"}, changes(r))
				assert.Len(t, r.Messages("Recovered: the project's users"), 1)
			})
		})
	}
}

func TestTheRightIsNamedAndItsGrantNoticed(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		least := simulator.Rights{Keys: map[string]int{"api_export": 1, "logging": 1}, Export: simulator.ExportDeidentified}
		r.Project.SetRights("", rig.ServiceAccount, least)
		start(r)
		r.Pass(3 * time.Hour)
		messages := r.Messages("Cannot read the project's users")
		require.Len(t, messages, 1)
		assert.Contains(t, fmt.Sprint(messages[0].ContextMap()), "the User Rights right")

		least.Keys["user_rights"] = 2
		r.Project.SetRights("avery", rig.ServiceAccount, least)
		r.Pass(poll)
		assert.Len(t, states(r), 3)
		assert.Empty(t, changes(r))
	})
}

func TestATokenInAGroupRemovesNobody(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Project.AssignGroup("avery", rig.ServiceAccount, "Site A")
		r.Stop()
		start(r)
		r.Pass(2 * poll)
		assert.Equal(t, []string{">svc_otelcol -all_records"}, changes(r))
		assert.Len(t, r.Messages("is in a data access group, so"), 1)

		r.Project.SetRole("", "Monitors", identified)
		r.Project.AddUser("", simulator.User{Name: "drew"})
		r.Project.AssignGroup("avery", rig.ServiceAccount, "")
		r.Pass(3 * poll)
		assert.ElementsMatch(t, []string{"avery>svc_otelcol +all_records", ">casey +export_identifiers"}, changes(r)[1:])
		assert.Len(t, r.Pipeline.Where("redcap.target_user", "drew"), 1, "only a state: drew may have been there all along")
	})
}

func TestACrashAfterShippingRepeatsTheSameRecord(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Pipeline.Set(func(context.Context, plog.Logs) (bool, error) {
			r.Storage.Losing.Store(true)
			return true, nil
		})
		r.Project.SetRights("avery", "blake", identified)
		r.Pass(poll)
		r.Crash()
		r.Pipeline.Set(nil)
		r.Project.SetRights("drew", "blake", deidentified)
		start(r)
		gain := "avery>blake +export_identifiers"
		require.Equal(t, []string{gain, gain, "drew>blake -export_identifiers"}, changes(r))
		shipped := r.Pipeline.Where("redcap.operation", "access.change")
		assert.Equal(t, shipped[0].Attributes().AsRaw(), shipped[1].Attributes().AsRaw())
		assert.Equal(t, shipped[0].Timestamp(), shipped[1].Timestamp())
	})
}

func TestARefusingPipelineLosesNoChangeAndCostsNoReadings(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Pipeline.Refuse(rig.ErrRefused)
		r.Project.SetRights("avery", "blake", identified)
		r.Pass(20 * time.Minute)
		r.Project.SetRights("drew", "blake", deidentified)
		r.Pass(20 * time.Minute)
		r.Pipeline.Set(nil)
		r.Pass(20 * time.Minute)
		assert.Equal(t, []string{"avery>blake +export_identifiers", "drew>blake -export_identifiers"}, changes(r))
		assert.Equal(t, 3, readings(r))
	})
}

func TestABackfillReadsTheUsersOnceAndStatesThemLast(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		for ago := 2000 * day; ago > 0; ago -= day {
			r.Project.Log(simulator.Row{At: r.Server.Now().Add(-ago), Username: "avery", Action: "Update user blake", Details: "user = 'blake'"})
		}
		r.First().Start.Ago = 2001 * day
		r.Settings.RequestsPerMinute = 6
		start(r)
		r.Pass(time.Hour)
		assert.Equal(t, 1, readings(r))
		entries := r.Pipeline.Entries()
		require.Len(t, entries, 2000+3)
		assert.Equal(t, states(r), entries[2000:], "a back end may refuse what is far behind its newest")
	})
}

func TestAFilterThatHidesRowsNamesNobody(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		r.First().Filters.User = "avery"
		start(r)
		r.Project.SetRights("avery", "blake", deidentified)
		r.Project.SetRights("drew", "blake", identified)
		r.Pass(3 * poll)
		r.Project.SetRole("drew", "Monitors", identified)
		r.Pass(time.Hour + 3*poll)
		assert.Equal(t, []string{">blake +export_identifiers", ">casey +export_identifiers"}, changes(r))
	})
}

func TestARenamedFormIsNoChange(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Project.RenameForm("avery", "enrolment", "screening")
		r.Pass(3 * poll)
		assert.Empty(t, changes(r))
		r.Project.RenameForm("avery", "screening", "baseline")
		r.Project.SetRights("drew", "blake", identified)
		r.Pass(3 * poll)
		assert.Equal(t, []string{"drew>blake +export_identifiers"}, changes(r))
	})
}

func TestRowsThatAreNotSeenNameNoInnocent(t *testing.T) {
	for name, hide := range map[string]func(r *rig.Rig, grant func()){
		"lag": func(r *rig.Rig, grant func()) {
			r.Server.SetLag(func() time.Duration { return 4 * time.Minute })
			r.Project.SetExpiration("blake", "blake", "2031-01-01")
			r.Pass(3 * poll)
			grant()
		},
		"log_type": func(r *rig.Rig, _ func()) {
			r.Stop()
			r.First().Filters.LogType = "user"
			start(r)
			r.Project.AddForm("avery", simulator.Field{Name: "ssn", Form: "billing", Identifier: true})
		},
		"access turned off": func(r *rig.Rig, grant func()) {
			r.Stop()
			r.First().Access = false
			start(r)
			grant()
			r.Pass(poll)
			r.Stop()
			r.First().Access = true
			r.Project.SetExpiration("blake", "blake", "2031-01-01")
			start(r)
		},
	} {
		t.Run(name, func(t *testing.T) {
			watching(t, func(t *testing.T, r *rig.Rig) {
				hide(r, func() { r.Project.SetRights("avery", "blake", identified) })
				r.Project.SetExpiration("blake", "blake", "2030-01-01")
				r.Pass(20 * poll)
				assert.Contains(t, changes(r), ">blake +export_identifiers")
				assert.Empty(t, r.Pipeline.Where("redcap.self_granted", "true"))
			})
		})
	}
}

func TestAClockThatWasFarAheadHoldsNoChange(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		const jump = 30 * 24 * time.Hour
		r.Ahead.Add(int64(jump))
		r.Pass(10 * time.Minute)
		r.Ahead.Add(-int64(jump))
		r.Pass(time.Hour)
		r.Project.AddUser("avery", simulator.User{Name: "newcomer"})
		r.Pass(3 * time.Minute)
		require.Len(t, changes(r), 1)
		assert.Empty(t, r.Pipeline.Where("redcap.operation", "access.change")[0].Text("user.name"))
	})
}

// With a wrong timezone, the saved offset is an hour too large once the clocks have gone back.
func TestAnOffsetFromBeforeAStopHidesNoAuthor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(t, time.Date(2026, time.October, 25, 12, 0, 20, 0, rig.Chicago), simulator.StudySpec())
		r.Settings.Zone, r.First().Access, r.First().ServiceAccount = time.UTC, true, rig.ServiceAccount
		r.Settings.RequestsPerMinute = 10
		r.Project.AddUser("", simulator.User{Name: "blake", Rights: deidentified})
		start(r)
		r.Pass(10 * poll)
		r.Project.SetExpiration("owner", "blake", "2030-01-01")
		r.Stop()
		r.Pass(21 * day)
		r.Start()
		r.Pass(40 * time.Second)
		r.Project.SetRights("manager", "blake", identified)
		r.Pass(10 * poll)
		r.Project.AssignGroup("owner", "blake", "Site A")
		r.Pass(2 * time.Hour)
		assert.Contains(t, changes(r), "manager>blake +export_identifiers")
	})
}

func TestAMoveToACopyWithoutAnEditNamesNobody(t *testing.T) {
	staffed(t, func(t *testing.T, r *rig.Rig) {
		r.Project.SetRights("", "blake", identified)
		r.Write("1", time.Hour)
		start(r)
		r.Pass(time.Hour)
		copied := r.Server.Copy()
		r.Project.SetRights("avery", "blake", deidentified)
		copied.ProjectOf(r.Project.Token()).SetExpiration("blake", "blake", "2030-01-01")
		r.Pass(10 * poll)
		r.MoveTo(copied)
		r.Pass(10 * poll)
		assert.Equal(t, []string{"avery>blake -export_identifiers", ">blake +export_identifiers"}, changes(r))
	})
}

// While the back end accepts nothing of a window, one entry of a later window is tried.
func TestAnEditThatIsShippedAheadStillCountsAsACandidate(t *testing.T) {
	watching(t, func(t *testing.T, r *rig.Rig) {
		r.Pass(time.Hour)
		r.Stop()
		r.Pass(time.Hour)
		r.Write("1", 0)
		r.Pass(72 * time.Hour)
		r.Pipeline.RefuseWhere("user.name", "avery")
		r.Project.SetExpiration("blake", "blake", "2030-01-01")
		r.Pass(time.Minute)
		r.Project.SetRights("manager", "blake", identified)
		r.Pass(time.Minute)
		r.Start()
		r.Pass(2 * time.Hour)
		assert.Equal(t, []string{">blake +export_identifiers"}, changes(r), "it has two authors")
	})
}

func TestAnEditJustBeforeTheClocksGoBackIsNotPutDownToAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		change := time.Date(2026, time.November, 1, 7, 0, 0, 0, time.UTC).In(rig.Chicago)
		r := rig.New(t, change.Add(-90*time.Minute+20*time.Second), simulator.StudySpec())
		r.First().Access, r.First().ServiceAccount = true, rig.ServiceAccount
		r.Project.AddUser("", simulator.User{Name: "blake", Rights: deidentified})
		r.Start()
		r.Pass(89*time.Minute + 30*time.Second)
		r.Project.SetRights("manager", "blake", identified)
		r.Pass(15 * time.Second)
		r.Project.SetExpiration("blake", "blake", "2030-01-01")
		r.Pass(3 * time.Hour)
		assert.Equal(t, []string{">blake +export_identifiers"}, changes(r))
	})
}
