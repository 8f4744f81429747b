// Command redcap-verify checks an export from a back end against the receiver's
// digests in it. It needs neither REDCap nor the collector.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime/debug"
	"strings"
	"time"
	_ "time/tzdata" // An auditor's machine may have no zones.

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify"
)

// Exit statuses.
const (
	whole      = 0
	notProven  = 1
	unreadable = 2
)

const (
	keyVariable = "REDCAP_HASH_KEY"
	// oldKeyVariable begins the name of each variable that holds an earlier key.
	oldKeyVariable = "REDCAP_OLD_HASH_KEY"
)

// system is what the command uses of its surroundings.
type system struct {
	// stdin is nil if it is a terminal.
	stdin          io.Reader
	stdout, stderr io.Writer
	// interactive is set if stderr is a terminal.
	interactive bool
	hashKey     string
	oldHashKeys []string
	now         func() time.Time
}

func main() {
	s := system{stdout: os.Stdout, stderr: os.Stderr, interactive: isTerminal(os.Stderr), hashKey: os.Getenv(keyVariable), now: time.Now}
	s.oldHashKeys = oldKeysIn(os.Environ())
	if !isTerminal(os.Stdin) {
		s.stdin = os.Stdin
	}
	os.Exit(run(os.Args[1:], s))
}

func oldKeysIn(environment []string) (keys []string) {
	for _, variable := range environment {
		if name, value, _ := strings.Cut(variable, "="); strings.HasPrefix(name, oldKeyVariable) {
			keys = append(keys, value)
		}
	}
	return keys
}

func isTerminal(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode()&fs.ModeCharDevice != 0
}

func run(args []string, s system) int {
	// Most of the heap stays to the end, so the default would double the memory. It
	// has no pointers, and costs little to collect more often.
	defer debug.SetGCPercent(debug.SetGCPercent(25))

	request, err := parseArguments(args, s.stdin != nil)
	if errors.Is(err, flag.ErrHelp) {
		printUsage(s.stdout)
		return whole
	}
	if err != nil {
		defer printUsage(s.stderr)
		return s.fail(err)
	}
	request.HashKey, request.OldHashKeys = s.hashKey, s.oldHashKeys
	verifier := verify.New(request.Options)
	meter := newProgress(s, verifier.Records)
	for _, name := range request.files {
		if err = s.read(verifier, meter, name); err != nil {
			break
		}
	}
	meter.finish()
	if err != nil {
		return s.fail(err)
	}
	report, err := verifier.Report()
	if err != nil {
		return s.fail(err)
	}
	for _, remark := range report.Remarks {
		fmt.Fprintln(s.stderr, "redcap-verify:", printable(remark))
	}
	printReport(s.stdout, &report)
	mends := resendDocuments(report.Projects, request.receiver)
	printResend(s.stdout, mends)
	if request.resendFile != "" {
		if err := saveResend(request.resendFile, mends); err != nil {
			return s.fail(err)
		}
	}
	if !report.Whole() {
		return notProven
	}
	return whole
}

func (s system) fail(err error) int {
	fmt.Fprintln(s.stderr, "redcap-verify:", printable(err.Error()))
	return unreadable
}

func (s system) read(verifier *verify.Verifier, meter *progress, name string) error {
	if name == "-" {
		if s.stdin == nil {
			return errors.New("standard input is not a file or a pipe: give the export's name")
		}
		return verifier.Read("standard input", meter.watch("standard input", s.stdin, 0))
	}
	file, err := os.Open(name) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return fmt.Errorf("%s is a directory: give the files in it, as %s/*", name, name)
	}
	return verifier.Read(name, meter.watch(name, file, info.Size()))
}
