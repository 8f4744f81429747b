package verify

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/verifytest"
)

type rows = []verifytest.Row

var (
	at    = verifytest.Hour
	hours = verifytest.Hours
	keyed = Options{HashKey: verifytest.HashKey}
)

func check(options Options, files ...[]byte) (Report, error) {
	v := New(options)
	for i, file := range files {
		if err := v.Read(fmt.Sprint("file", i+1), bytes.NewReader(file)); err != nil {
			return Report{}, err
		}
	}
	return v.Report()
}

// outline gives a verdict in short, with spans in hours.
func outline(p *Project) (lines []string) {
	short := func(s digest.Span) string {
		return fmt.Sprintf("%g-%g", s.Begin.Sub(at(0)).Hours(), s.End.Sub(at(0)).Hours())
	}
	for _, s := range p.Proven {
		lines = append(lines, "proven "+short(s))
	}
	for _, f := range p.Findings {
		name := []string{"", "missing", "added", "altered", "gone", "no digest", "bad digest", "other key", "not covered"}[f.Fault]
		lines = append(lines, name+" "+short(f.Span))
	}
	for i, n := range []int64{p.Older.Records, p.Newer.Records} {
		if n > 0 {
			lines = append(lines, fmt.Sprint(n, " ", []string{"older", "newer"}[i]))
		}
	}
	for _, s := range p.ByResendAlone {
		lines = append(lines, "by resend alone "+short(s))
	}
	return lines
}

// store has four hours of three entries and a digest each, and whatever came later.
type store struct {
	*verifytest.Trail
	hour  [4]rows
	later rows
	// log has each hour's entries as REDCap shows them now.
	log     [4]rows
	options Options
}

const itsDigest = 3

func newStore() *store {
	return newStoreIn(false)
}

func newStoreIn(format1 bool) *store {
	s := &store{Trail: verifytest.NewTrail("trial"), options: keyed}
	s.Format1 = format1
	for h := range s.hour {
		s.hour[h] = s.Work(h, 3)
		s.log[h] = slices.Clone(s.hour[h][:itsDigest])
	}
	return s
}

func (s *store) rows() rows    { return slices.Concat(append(s.hour[:], s.later)...) }
func (s *store) lose(h, i int) { s.hour[h] = slices.Delete(s.hour[h], i, i+1) }
func (s *store) add(more rows) { s.later = append(s.later, more...) }
func (s *store) forge(h int) {
	forged := s.Entry(at(h), "mallory", "Data export")
	forged.Seal = 0
	s.add(rows{forged})
}

// restate is a restored state's digest of an hour, with the entries as REDCap shows them now.
func (s *store) restate(h int) {
	s.Last = s.hour[h-1][itsDigest].Digest.Link
	s.add(s.Seal(digest.Next, hours(h, h+1), s.log[h]...))
}

// dropRepeats keeps the first record with each uid, as the Elasticsearch example does.
func dropRepeats(all rows) rows {
	seen := map[[16]byte]bool{}
	return slices.DeleteFunc(all, func(r verifytest.Row) bool {
		repeat := seen[r.UID]
		seen[r.UID] = true
		return repeat
	})
}

func (s *store) rewrite(h, i int) {
	s.log[h][i] = s.Entry(s.log[h][i].Time, "avery", "Update record 99")
}
func (s *store) resend(from, to int) { s.add(s.resent(from, to)) }
func (s *store) resent(a, b int) rows {
	return s.Seal(digest.Resend, hours(a, b), slices.Concat(s.log[a:b]...)...)
}

func (s *store) late(h int) rows {
	row := s.Entry(at(h), "blake", "Delete record 4")
	row.Late = true
	s.log[h] = append(s.log[h], row)
	return s.Seal(digest.Addition, hours(h, h+1), row)
}

type verdict struct {
	change func(*store)
	want   []string
}

// verdicts are the same in both formats.
var verdicts = map[string]verdict{
	"untouched":        {func(*store) {}, []string{"proven 0-4"}},
	"repeats":          {func(s *store) { s.add(s.rows()) }, []string{"proven 0-4"}},
	"a quiet hour":     {func(s *store) { s.add(s.Work(4, 0)) }, []string{"proven 0-5"}},
	"a lost record":    {func(s *store) { s.lose(1, 1) }, []string{"proven 0-1", "proven 2-4", "missing 1-2"}},
	"the very first":   {func(s *store) { s.lose(0, 0) }, []string{"proven 1-4", "missing 0-1"}},
	"a forged record":  {func(s *store) { s.forge(3) }, []string{"proven 0-3", "added 3-4"}},
	"another user":     {func(s *store) { s.hour[3][0].User = "blake" }, []string{"proven 0-3", "altered 3-4"}},
	"another action":   {func(s *store) { s.hour[3][0].Action += "0" }, []string{"proven 0-3", "altered 3-4"}},
	"another uid":      {func(s *store) { s.hour[3][0].UID[15]++ }, []string{"proven 0-3", "altered 3-4"}},
	"a repeat instead": {func(s *store) { s.hour[3][0] = s.hour[3][1] }, []string{"proven 0-3", "missing 3-4"}},
	"another hour":     {func(s *store) { s.hour[3][0].Time = at(2) }, []string{"proven 0-2", "added 2-3", "missing 3-4"}},
	"passed off as a notice": {
		func(s *store) { s.hour[3][0].Operation = "receiver.gap" }, []string{"proven 0-3", "missing 3-4"},
	},
	"a forgery marked as resent": {
		func(s *store) { s.forge(3); s.later[0].Shipment = 7 }, []string{"proven 0-3", "added 3-4"},
	},
	"outside the digests": {func(s *store) { s.forge(-1); s.forge(4); s.forge(5) }, []string{"proven 0-4", "1 older", "2 newer"}},

	"a lost digest":       {func(s *store) { s.lose(1, itsDigest) }, []string{"proven 0-1", "proven 2-4", "no digest 1-2"}},
	"lost hours":          {func(s *store) { s.hour[1], s.hour[2] = nil, nil }, []string{"proven 0-1", "proven 3-4", "no digest 1-3"}},
	"the first digests":   {func(s *store) { s.lose(0, itsDigest); s.lose(1, itsDigest) }, []string{"proven 2-4", "no digest 0-2", "6 older"}},
	"the last digest":     {func(s *store) { s.lose(3, itsDigest) }, []string{"proven 0-3", "3 newer"}},
	"an edited count":     {func(s *store) { s.hour[3][itsDigest].Digest.Set.Count-- }, []string{"proven 0-3", "bad digest 3-4"}},
	"a blanked digest":    {func(s *store) { s.hour[1][itsDigest].Sealed = "00" }, []string{"proven 0-1", "proven 2-4", "bad digest 1-2"}},
	"an edited seal":      {func(s *store) { d := &s.hour[3][itsDigest]; d.Sealed = d.Sealed[:len(d.Sealed)-4] + "0000" }, []string{"proven 0-3", "bad digest 3-4", "3 newer"}},
	"another's digest":    {func(s *store) { s.hour[3] = verifytest.NewTrail("other").Work(3, 0); s.hour[3][0].Project = "trial" }, []string{"proven 0-3", "bad digest 3-4"}},
	"a wrong key":         {func(s *store) { s.options.HashKey = "a guess" }, []string{"other key 0-4", "12 newer"}},
	"a new key":           {func(s *store) { s.Key, s.Last = digest.NewKey("new"), digest.Link{}; s.add(s.Work(4, 0)) }, []string{"proven 0-4", "other key 4-5"}},
	"a new chain":         {func(s *store) { s.Last = digest.Link{}; s.add(s.Seal(digest.Next, hours(3, 5), s.log[3]...)) }, []string{"proven 0-5"}},
	"a hole between them": {func(s *store) { s.Last = digest.Link{}; s.add(s.Work(6, 1)) }, []string{"proven 0-4", "proven 6-7", "no digest 4-6"}},
	"a moved server":      {func(s *store) { s.Server = "a.example.org"; s.add(s.Work(4, 2)) }, []string{"proven 0-5"}},

	"a late row":      {func(s *store) { s.add(s.late(1)) }, []string{"proven 0-4"}},
	"a lost late row": {func(s *store) { s.add(s.late(3)[1:]) }, []string{"proven 0-3", "missing 3-4"}},
	"a late row lost with its digest": {
		func(s *store) { s.late(0); s.add(s.Work(4, 1)) }, []string{"proven 1-5", "no digest 0-1"},
	},
	"and with the digest that follows": {
		func(s *store) { s.late(0); s.Work(4, 0); s.add(s.Work(5, 0)) }, []string{"proven 1-4", "proven 5-6", "no digest 0-1", "no digest 4-5"},
	},
	"a late row after a resend": {func(s *store) { s.resend(0, 4); s.add(s.late(1)) }, []string{"proven 0-4"}},

	"a resent record":                {func(s *store) { s.lose(1, 1); s.resend(1, 2) }, []string{"proven 0-4"}},
	"a resend lost in turn":          {func(s *store) { s.lose(3, 0); s.add(s.resent(3, 4)[1:]) }, []string{"proven 0-3", "missing 3-4"}},
	"a rewritten row":                {func(s *store) { s.rewrite(1, 0); s.resend(1, 2) }, []string{"proven 0-4"}},
	"an erased row":                  {func(s *store) { s.log[1] = s.log[1][1:]; s.resend(0, 4) }, []string{"proven 0-4"}},
	"one rewritten and another lost": {func(s *store) { s.rewrite(1, 0); s.lose(1, 1); s.resend(1, 2) }, []string{"proven 0-4"}},
	"gone from both sides": {
		func(s *store) { s.lose(3, 0); s.log[3] = s.log[3][1:]; s.resend(3, 4) }, []string{"proven 0-3", "gone 3-4"},
	},
	"lost, and rewritten before the resend": {
		func(s *store) { s.lose(3, 0); s.rewrite(3, 0); s.resend(0, 4) }, []string{"proven 0-3", "gone 3-4"},
	},
	"moved and added in a resent day": {
		func(s *store) { s.resend(0, 4); s.hour[1][0].Time = at(3); s.forge(3); s.forge(3) }, []string{"proven 0-3", "added 3-4"},
	},
	"a restored state after a rename": {func(s *store) { s.rewrite(2, 1); s.restate(2) }, []string{"proven 0-4"}},
	"and then the old form lost":      {func(s *store) { s.rewrite(3, 1); s.restate(3); s.lose(3, 1) }, []string{"proven 0-3", "missing 3-4"}},
	"a resend long before the chain": {
		func(s *store) {
			s.add(s.Seal(digest.Resend, hours(-40, -39), s.Entry(at(-40), "blake", "Data export")))
		}, []string{"proven -40--39", "proven 0-4"},
	},
	"a resend under a new key hides no old digest": {
		func(s *store) {
			s.Trail = verifytest.NewTrail("trial")
			s.Key = digest.NewKey("new")
			s.add(s.Seal(digest.Resend, hours(3, 4)))
			s.options.HashKey = "new"
		},
		[]string{"other key 0-4", "9 older"},
	},
	"a resend clears no alteration": {
		func(s *store) { s.hour[3][0].User = "blake"; s.resend(3, 4) }, []string{"proven 0-3", "added 3-4"},
	},
	"nor a forgery among losses": {
		func(s *store) { s.lose(3, 0); s.lose(3, 0); s.forge(3); s.resend(0, 4) }, []string{"proven 0-3", "added 3-4"},
	},

	"an export from an hour on":  {func(s *store) { s.hour[0] = nil }, []string{"proven 1-4"}},
	"an export from within one":  {func(s *store) { s.hour[0] = nil; s.lose(1, 0) }, []string{"proven 2-4", "2 older"}},
	"that hour asked for":        {func(s *store) { s.hour[0] = nil; s.lose(1, 0); s.options.From = at(1) }, []string{"proven 2-4", "not covered 1-2", "2 older"}},
	"an export that ends early":  {func(s *store) { s.add(s.late(0)); s.hour[3] = nil }, []string{"proven 0-3"}},
	"its end asked for":          {func(s *store) { s.hour[3] = nil; s.options.To = at(4) }, []string{"proven 0-3", "not covered 3-4"}},
	"a fault outside the period": {func(s *store) { s.lose(0, 1); s.options.From, s.options.To = at(1), at(2).Add(30*time.Minute) }, []string{"proven 1-2.5"}},

	"no key":              {func(s *store) { s.options.HashKey = ""; s.lose(3, 0) }, []string{"proven 0-3", "missing 3-4"}},
	"no key and a resend": {func(s *store) { s.options.HashKey = ""; s.rewrite(1, 0); s.log[1] = s.log[1][:2]; s.resend(1, 2) }, []string{"proven 0-4"}},
	"both keys": {
		func(s *store) {
			s.Key, s.Last, s.options.HashKey, s.options.OldHashKeys = digest.NewKey("new"), digest.Link{}, "new", []string{verifytest.HashKey}
			s.add(slices.Concat(s.Work(3, 2), s.Work(4, 1)))
		},
		[]string{"proven 0-5"},
	},
}

// verdictsByFormat have the verdict with seals and kept digests, and then that in format 1.
var verdictsByFormat = map[string]struct {
	change      func(*store)
	want, want1 []string
}{
	"resent hours": {
		func(s *store) { s.hour[1], s.hour[2] = nil, nil; s.resend(1, 3) },
		[]string{"proven 0-4"},
		[]string{"proven 0-4", "by resend alone 2-3"},
	},
	"a resent late row": {func(s *store) { s.late(0); s.resend(0, 1) }, []string{"proven 0-4"}, []string{"proven 0-4", "by resend alone 0-1"}},
	"a resend clears no bad digest": {
		func(s *store) { s.hour[3][itsDigest].Sealed = "00"; s.resend(3, 4) },
		[]string{"proven 0-3", "bad digest 3-4"},
		[]string{"proven 0-3", "bad digest 3-4", "by resend alone 3-4"},
	},
	"a resend clears no forgery whose digest is gone": {
		func(s *store) { s.lose(3, itsDigest); s.forge(3); s.resend(3, 4) },
		[]string{"proven 0-3", "added 3-4"},
		[]string{"proven 0-3", "added 3-4", "by resend alone 3-4"},
	},
	"gone from both sides with its digest": {
		func(s *store) { s.lose(3, itsDigest); s.lose(3, 0); s.log[3] = s.log[3][1:]; s.resend(3, 4) },
		[]string{"proven 0-3", "gone 3-4"},
		[]string{"proven 0-4", "by resend alone 3-4"},
	},
	"the digest removed again after the resend": {
		func(s *store) {
			s.resend(2, 4)
			isFirst := func(r verifytest.Row) bool { return r.Digest.Kind == digest.Next && !r.Time.Before(at(2)) }
			s.hour[2], s.hour[3], s.later = nil, nil, slices.DeleteFunc(s.later, isFirst)
		},
		[]string{"proven 0-2", "no digest 2-4"},
		[]string{"proven 0-4", "by resend alone 3-4"},
	},
	"and replaced by that of a restored state": {
		func(s *store) {
			kept := s.Kept
			s.restate(1)
			s.Kept, s.Last = kept, s.hour[3][itsDigest].Digest.Link
			s.hour[2], s.log[2] = nil, nil
			s.add(slices.DeleteFunc(s.resent(1, 3), func(r verifytest.Row) bool { return r.Digest.Kind == digest.Next && r.Digest.Begin.Equal(at(2)) }))
		},
		[]string{"proven 0-1", "proven 3-4", "no digest 1-3"},
		[]string{"proven 0-4", "by resend alone 2-3"},
	},
	"moved within its hour": {
		func(s *store) { s.hour[3][0].Time = at(3).Add(7 * time.Minute) }, []string{"proven 0-3", "added 3-4"}, []string{"proven 0-4"},
	},
	"moved, and its seal removed": {
		func(s *store) { s.hour[3][0].Time, s.hour[3][0].Seal = at(3).Add(7*time.Minute), 0 }, []string{"proven 0-3", "added 3-4"}, []string{"proven 0-4"},
	},
	"stored but not acknowledged, and then erased": {
		func(s *store) { s.add(rows{s.Entry(at(3), "blake", "Data export")}) }, []string{"proven 0-4"}, []string{"proven 0-3", "added 3-4"},
	},
	"taken from another project": {
		func(s *store) {
			stray := verifytest.NewTrail("other").Entry(at(3), "blake", "Data export")
			stray.Project = "trial"
			s.add(rows{stray})
		},
		[]string{"proven 0-3", "added 3-4"},
		[]string{"proven 0-3", "added 3-4"},
	},
	"no key and another user": {
		func(s *store) { s.options.HashKey = ""; s.hour[3][0].User = "blake" }, []string{"proven 0-3", "altered 3-4"}, []string{"proven 0-4"},
	},
	"no key, and a resend that has another record for the lost one": {
		func(s *store) { s.options.HashKey = ""; s.lose(3, 0); s.rewrite(3, 0); s.resend(3, 4) },
		[]string{"proven 0-3", "gone 3-4"},
		[]string{"proven 0-3", "missing 3-4"},
	},
}

func TestVerdicts(t *testing.T) {
	for name, c := range verdicts {
		t.Run(name, func(t *testing.T) { requireVerdict(t, newStoreIn(false), c) })
		t.Run(name+" in format 1", func(t *testing.T) { requireVerdict(t, newStoreIn(true), c) })
	}
	for name, c := range verdictsByFormat {
		t.Run(name, func(t *testing.T) { requireVerdict(t, newStoreIn(false), verdict{c.change, c.want}) })
		t.Run(name+" in format 1", func(t *testing.T) { requireVerdict(t, newStoreIn(true), verdict{c.change, c.want1}) })
	}
}

func requireVerdict(t *testing.T, s *store, c verdict) {
	t.Helper()
	c.change(s)
	all := s.rows()
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	for _, files := range [][][]byte{
		{verifytest.JSONLines(s.rows()...)},
		{verifytest.JSONLines(all[:len(all)/2]...), verifytest.JSONLines(all[len(all)/2:]...)},
	} {
		report, err := check(s.options, files...)
		require.NoError(t, err)
		require.Len(t, report.Projects, 1)
		p := &report.Projects[0]
		require.Equal(t, c.want, outline(p))
		require.Equal(t, len(p.Findings) == 0, report.Whole())
		require.Equal(t, slices.ContainsFunc(p.Findings, func(f Finding) bool { return f.mendable() }), len(p.Resend) > 0)
	}
}

func TestADigestsRecordsAreFoundAmongMany(t *testing.T) {
	for _, c := range []struct {
		records, relabelled, lost int
		dropsRepeats, undecided   bool
	}{
		{records: 600, relabelled: 250, lost: 100, dropsRepeats: true},
		{records: 5000, relabelled: 2500},
		{records: 5000, relabelled: 2, dropsRepeats: true},
		{records: 5000, relabelled: 2500, dropsRepeats: true, undecided: true},
	} {
		trail := verifytest.NewTrail("trial")
		shipped := trail.Work(0, c.records)
		log := slices.Clone(shipped[:c.records])
		for i := range c.relabelled {
			row := &log[len(log)-1-2*i]
			*row = trail.Entry(row.Time, row.User, "Update record 1 (Day 0)")
		}
		all := slices.Concat(shipped[c.lost:], trail.Seal(digest.Resend, hours(0, 1), log...))
		if c.dropsRepeats {
			all = dropRepeats(all)
		}
		report, err := check(keyed, verifytest.JSONLines(all...))
		require.NoError(t, err)
		require.Equal(t, !c.undecided, report.Whole(), "%+v", c)
		require.True(t, !c.undecided || report.Projects[0].Findings[0].Undecided)
	}
}

// A second reading of a busy hour gives it two digests, each with more records than a sketch can pick out.
func TestTwoDigestsOfABusyHourAddUp(t *testing.T) {
	const perMinute = 100
	for name, c := range map[string]struct {
		// The first reading ends at firstTo, and the second begins at secondFrom.
		firstTo, secondFrom int
		sameRows            bool
	}{
		"the same rows, after a move":            {firstTo: 35, secondFrom: 20, sameRows: true},
		"other rows, after a clock was set back": {firstTo: 35, secondFrom: 20},
	} {
		t.Run(name, func(t *testing.T) {
			trail := verifytest.NewTrail("trial")
			write := func(from, to int) (rows []verifytest.Row) {
				for i := from * perMinute; i < to*perMinute; i++ {
					rows = append(rows, trail.Entry(verifytest.Hour(0).Add(time.Duration(i/perMinute)*time.Minute), "avery", "Update record 1"))
				}
				return rows
			}
			first := write(0, c.firstTo)
			trail.Run++
			second := write(c.secondFrom, 60)
			if c.sameRows {
				second = slices.Concat(first[c.secondFrom*perMinute:], write(c.firstTo, 60))
			}
			all := dropRepeats(slices.Concat(trail.Seal(digest.Addition, hours(0, 1), first...), trail.Seal(digest.Next, hours(0, 1), second...)))
			requireOutline(t, keyed, verifytest.JSONLines(all...), "proven 0-1")
			requireOutline(t, keyed, verifytest.JSONLines(all[1:]...), "missing 0-1")
		})
	}
}

func TestAnExportWithoutSealsStillVerifies(t *testing.T) {
	all := newStore().rows()
	for i := range all {
		all[i].Seal = 0
	}
	report := requireOutline(t, keyed, verifytest.JSONLines(all...), "proven 0-4")
	assert.True(t, report.Projects[0].SealsLeftOut)
}

func TestAnyLossIsNamedAndMended(t *testing.T) {
	for seed := range uint64(200) {
		random, s := rand.New(rand.NewPCG(seed, 0)), newStore()
		s.add(s.late(random.IntN(4)))
		// The first and the last digest stay, as nothing can show the loss of a chain's end.
		kept := slices.Concat(s.hour[0][itsDigest:], s.Work(4, 0))
		s.lose(0, itsDigest)
		lost := slices.DeleteFunc(s.rows(), func(r verifytest.Row) bool {
			keep := random.IntN(4) > 0
			if keep {
				kept = append(kept, r)
			}
			return keep
		})
		report, err := check(keyed, verifytest.JSONLines(kept...))
		require.NoError(t, err)
		require.Equal(t, len(lost) == 0, report.Whole(), "seed %d", seed)

		var named []int
		for _, span := range report.Projects[0].Resend {
			kept = append(kept, s.resent(span.Begin.Hour(), span.End.Hour())...)
			for h := span.Begin.Hour(); h < span.End.Hour(); h++ {
				named = append(named, h)
			}
		}
		var want []int
		for _, r := range lost {
			want = append(want, r.Time.Hour())
		}
		slices.Sort(want)
		require.Equal(t, slices.Compact(want), named, "seed %d", seed)

		report, err = check(keyed, verifytest.JSONLines(kept...))
		require.NoError(t, err)
		require.Equal(t, []string{"proven 0-5"}, outline(&report.Projects[0]), "seed %d", seed)
		require.EqualValues(t, 13, report.Projects[0].Records)
	}
}

func TestASpanIsNotAskedForTwice(t *testing.T) {
	s := newStore()
	s.lose(2, 0)
	for _, want := range []digest.Span{hours(2, 3), hours(2, 4), hours(1, 4)} {
		report, err := check(keyed, verifytest.JSONLines(s.rows()...))
		require.NoError(t, err)
		require.Equal(t, []digest.Span{want}, report.Projects[0].Resend)
		s.add(slices.DeleteFunc(s.resent(want.Begin.Hour(), want.End.Hour()), func(r verifytest.Row) bool { return r.UID == s.log[2][0].UID }))
	}
}

func TestProjectsAreJudgedApart(t *testing.T) {
	first, namesake, other := verifytest.NewTrail("trial"), verifytest.NewTrail("trial"), verifytest.NewTrail("other")
	namesake.Server = "second.example.org"
	all := slices.Concat(first.Work(0, 2), first.Work(1, 2), namesake.Work(0, 3)[1:], namesake.Work(1, 3))
	other.Work(0, 2) // The file reaches back to this hour, so it should have it.
	file := verifytest.JSONLines(append(all, other.Work(1, 2)...)...)

	report, err := check(keyed, file)
	require.NoError(t, err)
	got := map[string][]string{}
	for _, p := range report.Projects {
		got[p.Server+"/"+p.Name] = outline(&p)
	}
	assert.Equal(t, map[string][]string{
		"redcap.example.org/trial": {"proven 0-2"},
		"second.example.org/trial": {"proven 1-2", "missing 0-1"},
		"redcap.example.org/other": {"proven 1-2", "no digest 0-1"},
	}, got)

	options := keyed
	for _, name := range []string{"redcap.example.org/trial", "absent"} {
		options.Projects = append(options.Projects, name)
		report, err = check(options, file)
		require.NoError(t, err)
		assert.Len(t, report.Projects, len(options.Projects))
		assert.Equal(t, name != "absent", report.Whole())
	}
}
