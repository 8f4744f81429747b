package emit

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

const (
	// longestRun of refusals is more than halving a batch down to one record takes. After
	// that many, the credential may have expired in between.
	longestRun = 16
	// refusalsToOwe in a row are more than chance gives, even if one gateway node in two
	// refuses everything. A mistake here costs only a needless gap.
	refusalsToOwe = 12
	// A record is dropped only after dropRounds, in each of which it is refused several times in a
	// row and the control is then accepted. No single outage looks like that. Each round has one try
	// more than the last, so that gateway nodes that take turns cannot look like it either.
	dropRounds, triesInFirstRound = 3, 5
)

// triage finds out which records of a refused batch are bad. A back end refuses a batch for
// good if it is too large, if a record is bad, if the credential has expired, or if one of its
// nodes is broken, and exporters do not say which. Records are named by their index.
type triage struct {
	sender  *Sender
	records Records
	fates   []Fate
	// suspects were refused by themselves.
	suspects []int
	// refusal is the latest, and refusals counts those since the last acceptance.
	refusal  error
	refusals int
}

// run delivers what it can, and returns the bad records.
func (t *triage) run(ctx context.Context) (bad []int, err error) {
	var rest []int
	for i := range t.fates {
		if t.sender.knownBad[t.records.UID(i)] {
			bad = append(bad, i)
		} else {
			rest = append(rest, i)
		}
	}
	if len(t.fates) > 1 {
		if bad, err = t.retryKnownBad(ctx, bad); err != nil {
			return nil, err
		}
	}
	if len(rest) == 0 {
		return bad, nil
	}
	t.refusals = 0
	if err := t.probe(ctx, rest); err != nil {
		return nil, err
	}
	if err := t.split(ctx, slices.DeleteFunc(rest, func(i int) bool { return t.fates[i] == Accepted })); err != nil {
		return nil, err
	}
	if t.sender.options.Drop {
		err = t.confirmForDrop(ctx)
	} else {
		err = t.confirmForRetry(ctx)
	}
	return append(bad, t.suspects...), err
}

// retryKnownBad tries records that need no new proof, each by itself, and returns those that
// are still bad. It stops after a run of refusals, and begins elsewhere the next time.
func (t *triage) retryKnownBad(ctx context.Context, bad []int) ([]int, error) {
	t.refusals = 0
	for n := 0; n < len(bad) && t.refusals < longestRun; n++ {
		t.sender.retries++
		i := bad[t.sender.retries%len(bad)]
		if err := t.send(ctx, []int{i}); err != nil && !consumererror.IsPermanent(err) {
			return nil, err
		}
	}
	return slices.DeleteFunc(bad, func(i int) bool { return t.fates[i] == Accepted }), nil
}

// probe sends single records until the pipeline accepts one. It gives up after three, so
// that an expired credential costs few requests.
func (t *triage) probe(ctx context.Context, indexes []int) error {
	err := t.refusal
	// A batch of one record has just been refused, so sending it alone shows nothing new. It still
	// gets a second try if there is a control, as its acceptance would save repeating that.
	if len(t.fates) > 1 || t.sender.control != nil {
		err = t.send(ctx, indexes[:1])
	}
	if others := indexes[1:]; consumererror.IsPermanent(err) && len(others) > 0 {
		// The first records may all be bad, so each probe tries another: the second, the last,
		// or one between.
		const largePrime = 7919 // Its multiples visit every index before one comes again.
		t.sender.probes++
		other := [...]int{t.sender.probes * largePrime % len(others), 0, len(others) - 1}[t.sender.probes%3]
		err = t.send(ctx, others[other:other+1])
	}
	if consumererror.IsPermanent(err) {
		return t.sendControl(ctx)
	}
	return err
}

// split sends each half of the records, and splits what is refused.
func (t *triage) split(ctx context.Context, indexes []int) error {
	for half := range slices.Chunk(indexes, max((len(indexes)+1)/2, 1)) {
		err := t.send(ctx, half)
		switch {
		case !consumererror.IsPermanent(err):
		case len(half) > 1:
			err = t.split(ctx, half)
		default:
			t.suspects, err = append(t.suspects, half[0]), nil
		}
		if err == nil && t.refusals > longestRun {
			err = t.sendControl(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// confirmForRetry sends the suspects until none is accepted any more.
func (t *triage) confirmForRetry(ctx context.Context) (err error) {
	for before := 0; err == nil && len(t.suspects) > 0 && len(t.suspects) != before; {
		before = len(t.suspects)
		t.suspects, err = t.sendEach(ctx, t.suspects, (refusalsToOwe+before-1)/before)
	}
	// If the credential expired just now, one suspect becomes one needless gap. That costs
	// less than repeating the control for every bad record.
	if err == nil && len(t.suspects) > 1 {
		err = t.sendControl(ctx)
	}
	return err
}

func (t *triage) confirmForDrop(ctx context.Context) (err error) {
	for round := 0; round < dropRounds && err == nil && len(t.suspects) > 0; round++ {
		t.suspects, err = t.sendEach(ctx, t.suspects, triesInFirstRound+round)
		if err == nil && len(t.suspects) > 0 {
			err = t.sendControl(ctx)
		}
	}
	return err
}

// sendEach gives each record some tries by itself, and returns those that were refused each time.
func (t *triage) sendEach(ctx context.Context, indexes []int, tries int) (refused []int, err error) {
	for _, i := range indexes {
		for try := 0; try < tries && t.fates[i] != Accepted; try++ {
			if err := t.send(ctx, []int{i}); err != nil && !consumererror.IsPermanent(err) {
				return nil, err
			}
		}
		if t.fates[i] != Accepted {
			refused = append(refused, i)
		}
	}
	return refused, nil
}

func (t *triage) send(ctx context.Context, indexes []int) error {
	batch := record.NewBatch(time.Now())
	for _, i := range indexes {
		t.records.Add(ctx, i, batch)
	}
	if err := t.sender.send(ctx, batch); err != nil {
		t.refusal, t.refusals = err, t.refusals+1
		return err
	}
	for _, i := range indexes {
		t.fates[i] = Accepted
	}
	t.refusals = 0
	return nil
}

// sendControl repeats a record that was accepted, to see whether the pipeline still works.
// Without one, the latest refusal stands.
func (t *triage) sendControl(ctx context.Context) error {
	control := t.sender.control
	if control == nil {
		return t.refusal
	}
	err := t.sender.outlet.send(ctx, control.Logs(), len(control))
	if consumererror.IsPermanent(err) {
		t.sender.control = nil // It has nothing more to show, and the next acceptance brings another.
	}
	t.refusals = 0
	return err
}
