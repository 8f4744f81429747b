package simulator

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"
)

// StudySpec returns a two-arm trial, the project that a Study works in.
func StudySpec() Spec {
	return Spec{
		Title: "Blood Pressure Trial",
		Fields: []Field{
			{"record_id", "enrolment", false},
			{"mrn", "enrolment", true},
			{"dob", "enrolment", true},
			{"phone", "enrolment", true},
			{"race", "enrolment", false},
			{"consent_scan", "enrolment", false},
			{"weight", "vitals", false},
			{"height", "vitals", false},
			{"bmi", "vitals", false},
			{"systolic", "vitals", false},
			{"diastolic", "vitals", false},
			{"notes", "vitals", false},
			{"mood", "diary", false},
		},
		Events: []Event{
			{"Baseline", "baseline_arm_1", 1},
			{"Week 4", "week_4_arm_1", 1},
			{"Baseline", "baseline_arm_2", 2},
			{"Week 4", "week_4_arm_2", 2},
		},
	}
}

// Study makes up the everyday work in a trial, the same for the same seed.
type Study struct {
	random   *rand.Rand
	enrolled int
}

// NewStudy returns a study with a few participants.
func NewStudy(seed uint64) *Study {
	return &Study{random: rand.New(rand.NewPCG(seed, 0)), enrolled: 11} //nolint:gosec // It must be repeatable.
}

// Next returns the next action, at the server's now.
func (s *Study) Next() Row {
	between := func(low, high int) int { return low + s.random.IntN(high-low+1) }
	kind, id := s.random.IntN(100), between(1, s.enrolled)
	if kind < 8 {
		s.enrolled++
		id = s.enrolled
	}
	record := strconv.Itoa(id)
	visit := []string{"Baseline", "Week 4"}[s.random.IntN(2)]
	event := visit + []string{" (Arm 1: Control)", " (Arm 2: Treatment)"}[id%2]
	subject := record + " (" + event + ")"
	row := Row{Username: "coordinator" + strconv.Itoa(between(1, 3)), Record: record, DAG: 1 + id%2}

	switch {
	case kind < 8:
		row.Action = "Create record " + subject
		row.Details = fmt.Sprintf("record_id = '%d', mrn = '%07d', dob = '19%d-0%d-1%d', phone = '555-01%02d', race(%d) = checked, enrolment_complete = '2'",
			id, between(1, 9999999), between(40, 99), between(1, 9), between(0, 9), between(0, 99), between(1, 5))
	case kind < 50:
		row.Action = "Update record " + subject
		row.Details = fmt.Sprintf("weight = '%d', systolic = '%d', diastolic = '%d', vitals_complete = '2'", between(50, 120), between(100, 180), between(60, 110))
	case kind < 56:
		row.Action, row.Details = "Update record "+subject, "notes = 'Participant's headache has eased, no other complaints'"
	case kind < 64:
		row.Action, row.Details = "Update record (Auto calculation) "+subject, fmt.Sprintf("bmi = '%d.%d'", between(18, 39), between(0, 9))
	case kind < 74:
		row.Username, row.Action = "[survey respondent]", "Update Response "+subject
		row.Details = fmt.Sprintf("[instance = %d], mood = '%d', diary_complete = '2'", between(2, 28), between(1, 5))
	case kind < 82:
		row.Username, row.Action, row.Details = "svc_devices", "Update record (API) "+subject, fmt.Sprintf("systolic = '%d'", between(100, 180))
	case kind < 85:
		row.Username, row.Action = "monitor", "Lock/Unlock Record "+record
		row.Details = "Action: Lock instrument Record: " + record + " Form: Vitals Event: " + event
	case kind < 87:
		row.Username, row.Action = "monitor", "Manage/Design "
		row.Details = "Open data query (Record: " + record + ", Event: " + event + `, Field: weight, Comment: "Differs from the chart")`
	case kind < 89:
		row.Action, row.Details = "Uploaded Document Record "+subject, "consent_scan"
	case kind < 91:
		row.Username, row.Action = "SYSTEM", "Sent alert Record "+subject
		row.Details = "Alert #1 (A-1), From: 'trial@example.org', To: 'participant" + record + "@example.org', Subject: 'Your visit', Message: 'See you soon'"
	case kind < 94:
		return Row{Username: "statistician", Action: "Data export ", Details: `report_id: 12, export_format: CSV, rawOrLabel: raw, fields: "record_id, weight, systolic, diastolic"`}
	case kind < 97:
		return Row{Username: "svc_devices", Action: "Manage/Design ", Details: "Download data dictionary (API)"}
	default:
		return Row{Username: "svc_devices", Action: "Manage/Design ", Details: "Export instruments (API)"}
	}
	return row
}

// Backlog writes n actions, spread evenly over the span that ends at end.
func (s *Study) Backlog(p *Project, n int, end time.Time, span time.Duration) {
	for i := range n {
		row := s.Next()
		row.At = end.Add(-span / time.Duration(n) * time.Duration(n-i))
		p.Log(row)
	}
}
