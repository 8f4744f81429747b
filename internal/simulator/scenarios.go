package simulator

import (
	"maps"
	"time"
)

// Scenario is something that a security team wants to hear of, and everyday work
// that resembles it. Both fit the project of StudySpec.
type Scenario struct {
	Attack, NearMiss []Step
	// Past is what both assume to be in the log when a collector first starts.
	Past []Step
	// WhileStopped is set if both must happen while no collector runs.
	WhileStopped bool
}

// Step is one action of a scenario.
type Step struct {
	// Ago is how long before the scenario's end it happens. An entry from before a
	// collector's first start is history, on which no rule alerts.
	Ago time.Duration
	Row Row
	// Do, if set, runs in place of writing Row.
	Do func(*Project)
	// Lasts is how long a test must then leave things as they are. Play does not wait.
	Lasts time.Duration
}

// Scenarios has a scenario for each detection, under the name of its rule.
var Scenarios = merged(entryScenarios, accessScenarios, historyScenarios)

func merged(parts ...map[string]Scenario) map[string]Scenario {
	all := map[string]Scenario{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	return all
}

// Play writes a scenario's rows and makes its changes, ending now.
func (p *Project) Play(steps []Step) {
	now := p.server.Now()
	for _, step := range steps {
		if step.Do != nil {
			step.Do(p)
			continue
		}
		row := step.Row
		row.At = now.Add(-step.Ago)
		p.Log(row)
	}
}

func do(changes ...func(*Project)) (steps []Step) {
	for _, change := range changes {
		steps = append(steps, Step{Do: change})
	}
	return steps
}

func act(user, action, details, record string) []Step {
	return []Step{{Row: Row{Username: user, Action: action, Details: details, Record: record}}}
}

func manage(user string, details ...string) (steps []Step) {
	for _, text := range details {
		steps = append(steps, act(user, "Manage/Design ", text, "")...)
	}
	return steps
}
