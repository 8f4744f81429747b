package simulation

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// checker names one of the promises that the simulation holds the receiver to.
type checker string

const (
	rowsArrive      checker = "every visible row arrives"
	rowsArriveSoon  checker = "a healthy project's rows arrive soon"
	uidsStay        checker = "a repeat keeps its uid"
	noFalseAlarm    checker = "no serious rule fires without a misdeed"
	misdeedsFire    checker = "each misdeed fires"
	accessIsTrue    checker = "access.change is true"
	noInnocentNamed checker = "access.change names no innocent user"
	limitIsKept     checker = "requests keep the limit"
	failuresAreFew  checker = "a failing project's requests stay few"
	stateIsBounded  checker = "saved state stays bounded"
	nothingLeaks    checker = "no planted value or secret leaves"
	historyIsQuiet  checker = "no serious rule on history fires without a cause"
	tamperingFires  checker = "each tampering with the past fires"
	oneNoticeEach   checker = "one event gives one alarm"
	wholeCopyPasses checker = "redcap-verify passes a whole copy"
	wrongCopyFails  checker = "redcap-verify fails a wrong copy"
	resendMends     checker = "a resend mends what REDCap still has"
	jobsCatchUp     checker = "every job catches up"
)

type violation struct {
	checker checker
	text    string
}

func (v violation) String() string {
	return fmt.Sprintf("[%s] %s", v.checker, v.text)
}

// journal is a run's history and what the checkers found. It is safe for concurrent use.
type journal struct {
	now     func() time.Time
	tracing bool

	mu         sync.Mutex
	lines      []string
	violations []violation
}

func (j *journal) note(format string, arguments ...any) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, j.now().Format("Jan _2 15:04:05 MST  ")+fmt.Sprintf(format, arguments...))
}

// detail is note for what would make the history too long to read.
func (j *journal) detail(format string, arguments ...any) {
	if j.tracing {
		j.note("    "+format, arguments...)
	}
}

// violate keeps only the first finding of each checker, as the others mostly follow from it.
func (j *journal) violate(c checker, format string, arguments ...any) {
	v := violation{c, fmt.Sprintf(format, arguments...)}
	j.mu.Lock()
	first := !slices.ContainsFunc(j.violations, func(earlier violation) bool { return earlier.checker == c })
	if first {
		j.violations = append(j.violations, v)
	}
	j.mu.Unlock()
	if first {
		j.note("VIOLATED %s", v)
	}
}
