package integrity_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/redcap-otel/otelcol-redcap/internal/rig"
	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// atBothAges runs a test for the record whose row is known by its entry, and for one in a summary.
func atBothAges(t *testing.T, name string, test func(t *testing.T, s *site, record string)) {
	t.Helper()
	for age, record := range map[string]string{"recent": "3", "old": "20"} {
		t.Run(name+", "+age, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) { test(t, s, record) })
		})
	}
}

// beside logs a row some minutes after the one that a record has from the start.
func (s *site) beside(record string, minutes int, row simulator.Row) {
	for _, other := range s.Project.Rows() {
		if other.Record == record {
			row.At = other.At.Add(time.Duration(minutes) * time.Minute)
			s.Project.Log(row)
			return
		}
	}
}

var export = simulator.Row{Username: "mallory", Action: "Data export ", Details: "export_format: CSV"}

func isExport(row simulator.Row) bool { return row.Username == export.Username }

func TestNothingThatAnInsiderChoosesIsARelabelling(t *testing.T) {
	for name, c := range map[string]struct {
		ofExport bool
		change   func(*simulator.Row)
	}{
		"details like a module's":          {true, func(row *simulator.Row) { row.Details = "user = 'x'\nchanges = {}" }},
		"details as if removed":            {true, func(row *simulator.Row) { row.Details = "[*DATA REMOVED*]" }},
		"another known action":             {true, func(row *simulator.Row) { row.Action = "Manage/Design " }},
		"unknown words":                    {true, func(row *simulator.Row) { row.Action = "Seitenaufruf " }},
		"another channel":                  {true, func(row *simulator.Row) { row.Action = "Data export (API) " }},
		"a record's details as if removed": {false, func(row *simulator.Row) { row.Details = "[*DATA REMOVED*]" }},
		"another verb":                     {false, func(row *simulator.Row) { row.Action = strings.Replace(row.Action, "Update", "Create", 1) }},
		"another key":                      {false, func(row *simulator.Row) { row.Record = "999" }},
		"another reason":                   {false, func(row *simulator.Row) { row.Reason = "a typo" }},
		"a blank reason":                   {false, func(row *simulator.Row) { row.Reason = "" }},
		"another record": {false, func(row *simulator.Row) {
			row.Action, row.Record = strings.Replace(row.Action, row.Record, "999", 1), "999"
		}},
	} {
		atBothAges(t, name, func(t *testing.T, s *site, record string) {
			s.Project.SetShape(simulator.WithReason)
			s.Project.Rewrite(about(record), func(row *simulator.Row) { row.Reason = "the source says so" })
			s.beside(record, 1, export)
			s.run()
			if c.ofExport {
				s.Project.Rewrite(isExport, c.change)
			} else {
				s.Project.Rewrite(about(record), c.change)
			}
			assert.Equal(t, []string{"WARN rewritten details 1"}, s.news())
			assert.Empty(t, s.news())
			s.requireWhole()
		})
	}
}

func TestAReasonIsRememberedWhileItIsNotShown(t *testing.T) {
	atBothAges(t, "replaced", func(t *testing.T, s *site, record string) {
		s.Project.SetShape(simulator.WithReason)
		s.Project.Rewrite(about(record), func(row *simulator.Row) { row.Reason = "the source says so" })
		s.run()
		s.Project.SetShape(simulator.WithRecord)
		assert.Equal(t, []string{"INFO rewritten action 1"}, s.news())
		s.Project.Rewrite(about(record), func(row *simulator.Row) { row.Reason = "a typo" })
		s.Project.SetShape(simulator.WithReason)
		assert.Equal(t, []string{"WARN rewritten details 1"}, s.news())
	})
}

// The names have the same unkeyed hash of 16 bits, by which format 1 knew a user.
func TestAUserWithTheSameShortHashIsAnother(t *testing.T) {
	shortHash := func(name string) uint16 {
		hash := uint32(2166136261)
		for i := range len(name) {
			hash = (hash ^ uint32(name[i])) * 16777619
		}
		return uint16(hash ^ hash>>16)
	}
	name := ""
	for n := 0; shortHash(name) != shortHash("avery"); n++ {
		name = fmt.Sprint("temp", n)
	}
	atBothAges(t, "erased", func(t *testing.T, s *site, record string) {
		s.run()
		s.Project.Rewrite(about(record), func(row *simulator.Row) { row.Username = name })
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
	})
}

func TestACauseNeedsItsWholeEffect(t *testing.T) {
	announce := func(s *site, action, details, record string) {
		s.Project.Log(simulator.Row{Username: "avery", Action: action, Details: details, Record: record})
	}
	for name, c := range map[string]struct {
		tamper func(s *site, record string)
		want   []string
	}{
		"all data erased, but other records stay": {func(s *site, record string) {
			announce(s, "Manage/Design ", "Erase all data", "")
			s.Project.Erase(about(record))
		}, []string{"WARN erased 2"}},
		"a record deleted, but a row keeps its values": {func(s *site, record string) {
			s.Project.Rewrite(func(row simulator.Row) bool { return row.Details == "height = '170'" }, func(row *simulator.Row) { row.Details = "[*DATA REMOVED*]" })
			announce(s, "Delete record "+record, "[*DATA REMOVED*]", record)
		}, []string{"WARN rewritten details 1"}},
	} {
		atBothAges(t, name, func(t *testing.T, s *site, record string) {
			second := s.row(record, 0)
			second.Details = "height = '170'"
			s.beside(record, 2, second)
			s.run()
			c.tamper(s, record)
			assert.Equal(t, c.want, s.news())
		})
	}
}

func TestARecordEnteredAgainInTheMinuteOfAnErasureIsNoRewrite(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.Settings.PollInterval, s.Settings.IdlePollInterval = 10*time.Second, 10*time.Second
		s.run()
		s.Project.Log(s.row("again", 0))
		s.Pass(15 * time.Second)
		s.Project.EraseAllData("registrar")
		again := s.row("again", 0)
		again.Details = "height = '170'"
		s.Project.Log(again)
		assert.Equal(t, []string{"WARN erased 31 project.erase_data"}, s.news())
	})
}

func TestForgedCausesExplainNoOtherRow(t *testing.T) {
	log := func(s *site, action, details, record string) {
		s.Project.Log(simulator.Row{Username: "avery", Action: action, Details: details, Record: record})
	}
	for name, tamper := range map[string]func(s *site, record string){
		"an export is given to a deleted record": func(s *site, _ string) {
			s.Project.Rewrite(isExport, func(row *simulator.Row) { row.Record, row.Details = "77", "[*DATA REMOVED*]" })
			log(s, "Update record 77", "record_id = '77'", "77")
			log(s, "Delete record 77", "[*DATA REMOVED*]", "77")
		},
		"a row is given to a record that is then updated": func(s *site, record string) {
			s.Project.Rewrite(about(record), func(row *simulator.Row) { row.Action, row.Record = strings.Replace(row.Action, record, "25", 1), "25" })
			log(s, "Update record 25", "weight = '71'", "25")
		},
		"another user is added beside a rename": func(s *site, record string) {
			s.Project.Rewrite(about("eve"), func(row *simulator.Row) { row.Action, row.Record = "Add user bob", "bob" })
			s.Project.RenameRecord("avery", record, "x")
		},
	} {
		atBothAges(t, name, func(t *testing.T, s *site, record string) {
			s.beside(record, 1, export)
			s.beside(record, 2, simulator.Row{Username: "casey", Action: "Add user eve", Details: "user = 'eve'", Record: "eve"})
			s.run()
			tamper(s, record)
			assert.Contains(t, s.news(), "WARN rewritten details 1")
		})
	}
}

func TestErasingAllDataIsCheckedBeyondWhatIsRechecked(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().RecheckHistory = 0
		s.run()
		s.Project.Erase(about("1", "2", "3", "4", "5", "6", "7"))
		s.Project.Log(simulator.Row{Username: "avery", Action: "Manage/Design ", Details: "Erase all data"})
		assert.Equal(t, []string{"WARN erased 7"}, s.news())
	})
}

func TestUnknownWordsOnAnEnglishServerAreNoLanguage(t *testing.T) {
	for _, configure := range []func(*site){
		func(s *site) { s.First().RecheckInterval = 0 },
		func(s *site) { s.First().Filters.User = export.Username },
	} {
		withSite(t, func(t *testing.T, s *site) {
			configure(s)
			s.beside("20", 1, export)
			s.run()
			s.Project.Rewrite(isExport, func(row *simulator.Row) { row.Action = "Seitenaufruf " })
			assert.Equal(t, []string{"WARN rewritten details 1"}, s.news())
		})
	}
}

func TestOneActionOfASummaryIsNoLanguage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, rig.OrdinaryDay)
		s.Project.SetLanguage(simulator.Chinese)
		s.Project.Log(s.row("1", 20*day), s.row("2", 20*day), s.row("3", 20*day))
		s.run()
		s.Project.Rewrite(about("2"), func(row *simulator.Row) { row.Action = "Manage/Design " })
		assert.Equal(t, []string{"WARN rewritten details 1"}, s.news())
	})
}

func TestAnyEventLabelIsALabel(t *testing.T) {
	for _, shape := range []simulator.Shape{simulator.WithRecord, simulator.FourKeys} {
		for _, language := range []simulator.Language{{}, simulator.Chinese} {
			for _, label := range []string{"1) Screening", "Visit (day 1", "3 (3)"} {
				withSite(t, func(t *testing.T, s *site) {
					s.Project.SetShape(shape)
					s.Project.SetLanguage(language)
					s.run()
					s.Project.RenameEvent("avery", "Baseline", label)
					assert.Equal(t, []string{"INFO rewritten action 30 design.change"}, s.news(), label)
				})
			}
		}
	}
}

func TestARealCauseHidesNoExport(t *testing.T) {
	for name, c := range map[string]func(s *site, record string){
		"all data erased": func(s *site, _ string) { s.Project.EraseAllData("avery") },
		"a deletion":      func(s *site, record string) { s.Project.DeleteRecordAndItsLog("avery", record) },
		"a rename":        func(s *site, record string) { s.Project.RenameRecord("avery", record, "x") },
		"late rows": func(s *site, record string) {
			s.beside(record, 0, s.row("a", 0))
			s.beside(record, 1, s.row("b", 0))
		},
	} {
		for how, hide := range map[string]func(*site){
			"erased":   func(s *site) { s.Project.Erase(isExport) },
			"reworded": func(s *site) { s.Project.Rewrite(isExport, func(row *simulator.Row) { row.Action = "Manage/Design " }) },
		} {
			atBothAges(t, how+" beside "+name, func(t *testing.T, s *site, record string) {
				s.beside(record, 1, export)
				s.run()
				c(s, record)
				hide(s)
				assert.Regexp(t, `(?m)^WARN (erased|rewritten details) \d+( retention)?$`, strings.Join(s.news(), "\n"))
			})
		}
	}
}

func TestInnocentRewordingIsOneInfo(t *testing.T) {
	for name, change := range map[string]func(*site){
		"a new language": func(s *site) { s.Project.SetLanguage(simulator.Chinese) },
		"an old tense": func(s *site) {
			s.Project.Rewrite(func(simulator.Row) bool { return true }, func(row *simulator.Row) {
				row.Action = strings.Replace(row.Action, "Update record", "Updated Record", 1)
			})
		},
		"unknown words for most rows": func(s *site) {
			s.Project.Rewrite(func(simulator.Row) bool { return true }, func(row *simulator.Row) { row.Action = strings.Replace(row.Action, "Update record", "Record saved", 1) })
		},
	} {
		for _, logType := range []string{"", "record"} {
			t.Run(name+logType, func(t *testing.T) {
				if logType != "" && strings.HasPrefix(name, "unknown") {
					t.Skip("the simulator knows a row's type by its English words")
				}
				withSite(t, func(t *testing.T, s *site) {
					s.First().Filters.LogType = logType
					s.run()
					change(s)
					assert.Regexp(t, `^INFO rewritten action \d+$`, strings.Join(s.news(), "\n"))
					assert.Empty(t, s.recordsWith("redcap.late"))
				})
			})
		}
	}
}

func TestAnAnnotationPassesOnlyWhileItsMinuteIsPolled(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.run()
		s.Project.Log(simulator.Row{Username: "blake", Action: "Update user u", Details: "user = 'u'", Record: "u"})
		s.Pass(time.Hour)
		s.Project.Rewrite(about("u"), func(row *simulator.Row) { row.Details += "\nchanges = {\"api_export\": 0}" })
		assert.Equal(t, []string{"WARN rewritten details 1"}, s.news())
	})
}

func TestOnlyLogRetentionExcusesAPurge(t *testing.T) {
	for retention, want := range map[time.Duration][]string{
		0:        {"WARN erased 29 retention"},
		20 * day: {"INFO erased 11 retention", "WARN erased 18 retention"},
		day:      {"INFO erased 29 retention"},
	} {
		withSite(t, func(t *testing.T, s *site) {
			s.First().LogRetention = retention
			s.run()
			s.Project.Retain(s.Server.Now().Add(-36 * time.Hour))
			assert.Equal(t, want, s.news())
			for _, e := range s.notices() {
				assert.Equal(t, e.SeverityText() == "INFO", e.Text("redcap.expected") == "true")
			}
		})
	}
}

func TestARestoreIsOneNoticeWhateverItUndoes(t *testing.T) {
	for name, since := range map[string]func(*site){
		"page views": func(s *site) {
			s.Project.Log(simulator.Row{Username: "avery", Action: "Page View", Details: "/index.php"})
		},
		"a deletion": func(s *site) { s.Project.DeleteRecordAndItsLog("avery", "3") },
		"a rename":   func(s *site) { s.Project.RenameRecord("avery", "20", "x") },
		"an import":  func(s *site) { s.Project.Log(s.row("a", 3*day), s.row("b", 20*day)) },
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) {
				s.First().PageViews = true
				s.run()
				backup := s.Project.BackUp()
				since(s)
				s.news()
				s.Project.RestoreBackup(backup)
				assert.Regexp(t, `^WARN erased \d+ restore$`, strings.Join(s.news(), "\n"))
				assert.Empty(t, s.news())
			})
		})
	}
}

func TestARowErasedWhileAGroupHidesItIsReportedAfterwards(t *testing.T) {
	atBothAges(t, "erased", func(t *testing.T, s *site, record string) {
		s.Project.Rewrite(about(record, "4"), func(row *simulator.Row) { row.DAG = 2 })
		s.run()
		s.Project.AssignGroup("avery", rig.ServiceAccount, "Site A")
		assert.Regexp(t, `^WARN erased \d+ visibility$`, strings.Join(s.news(), "\n"))
		assert.Empty(t, s.news())
		s.Project.Erase(about(record))
		s.Project.AssignGroup("avery", rig.ServiceAccount, "")
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
	})
}

func TestOnlyARowThatTheLogStillHasHasLeftTheFilter(t *testing.T) {
	atBothAges(t, "a group", func(t *testing.T, s *site, record string) {
		s.First().Filters.DAG = "1"
		s.run()
		s.Project.Rewrite(about(record), func(row *simulator.Row) { row.DAG = 2 })
		assert.Equal(t, []string{"INFO erased 1 visibility"}, s.news())
		s.Project.Erase(about("4", "21"))
		assert.Equal(t, []string{"WARN erased 2"}, s.news())
	})
}

func TestARowOutsideTheFilterHidesNoErasureUnderANewKey(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		s.First().Filters.LogType = "record"
		s.run()
		s.Project.Rewrite(about("4"), func(row *simulator.Row) { row.Action, row.Record = "Manage/Design ", "" })
		s.Settings.HashKey = "another long random secret"
		s.restart()
		assert.Equal(t, []string{"WARN erased 1"}, s.news())
	})
}

func TestALateRowBesideAnErasedOneArrives(t *testing.T) {
	atBothAges(t, "with the same user and action", func(t *testing.T, s *site, record string) {
		s.run()
		other := s.row(record, 0)
		other.Details = "height = '170'"
		s.beside(record, 0, other)
		s.Project.Erase(func(row simulator.Row) bool { return row.Record == record && row.Details != other.Details })
		assert.Len(t, s.news(), 1)
		assert.Len(t, s.Pipeline.Where("redcap.details", other.Details), 1)
	})
}

func TestALateRowBesideSeveralErasedOnesArrives(t *testing.T) {
	atBothAges(t, "an export", func(t *testing.T, s *site, record string) {
		s.beside(record, 2, s.row("other", 0))
		s.run()
		s.beside(record, 1, export)
		s.Project.Erase(about(record, "other"))
		assert.Len(t, s.news(), 1)
		assert.Len(t, s.Pipeline.Where("user.name", export.Username), 1)
	})
}

func TestALateTwinGetsNoUsedUID(t *testing.T) {
	withSite(t, func(t *testing.T, s *site) {
		twin := s.row("twin", 2*day)
		s.Project.Log(twin)
		s.run()
		s.Project.Rewrite(about("twin"), otherDetails)
		assert.Len(t, s.news(), 1)
		s.Project.Log(twin)
		assert.Empty(t, s.news())
		assert.Len(t, s.Pipeline.Where("redcap.record", "twin"), 3)
		assert.Zero(t, s.Pipeline.Repeats())
		s.requireWhole()
	})
}

func TestABulkImportIntoOldHistory(t *testing.T) {
	for name, c := range map[string]struct {
		importer string
		want     []string
	}{
		"by a user of its own is picked out": {"script", nil},
		"mixed with the others is a hint":    {"avery", []string{"WARN erased 1 late_rows"}},
	} {
		t.Run(name, func(t *testing.T) {
			withSite(t, func(t *testing.T, s *site) {
				write := func(user string, first int) {
					for i := first; i < 100; i += 2 {
						row := s.row(fmt.Sprint("r", i), 0)
						row.Username = user
						s.beside("20", i, row)
					}
				}
				write("avery", 0)
				s.run()
				write(c.importer, 1)
				assert.Equal(t, c.want, s.news())
				assert.Empty(t, s.news())
				s.requireNoneLost()
				s.requireWhole()
			})
		})
	}
}
