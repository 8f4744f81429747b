package owncalls

// reservation is how many calls each save allows for. It spares a quiet project a save for
// every poll. After a crash, as many rows are shipped as own_call without a notice.
const reservation = 12

// mostReserved keeps a collector that crashes again and again from excusing ever more rows.
const mostReserved = 2 * reservation

// Saved is what the next run needs of an account. Its size does not depend on the number
// of calls.
type Saved struct {
	Awaited []Awaited
	// Reserved calls, of any method but Events, may have been made after the save.
	Reserved    int
	Unaccounted Stretch
}

// Awaited counts the calls of a method whose rows have not been read.
type Awaited struct {
	Method              Method
	Logged, MaybeLogged int
	// LeftOver calls can have a row only in a gap.
	LeftOver int
}

// Revision tells whether there is something new to save.
func (a *Account) Revision() uint64 {
	return a.revision
}

// ToSave returns the account as it is stored. Once it is, call [Account.WasSaved].
func (a *Account) ToSave() Saved {
	saved := Saved{Reserved: a.lostInCrash, Unaccounted: a.unaccounted}
	if !a.closed {
		saved.Reserved = min(saved.Reserved+reservation, mostReserved)
	}
	made := callsOf(a.markers)
	made.add(&a.latest)
	var pending calls
	for i := range a.leftOver.pending {
		pending.add(&a.leftOver.pending[i].calls)
	}
	for m, w := range wording {
		open := made.total(m) + a.underWay[m] - a.used.total(m)
		logged := max(min(made.logged[m]-a.used.logged[m], open), 0)
		if awaited := (Awaited{w.method, logged, max(open-logged, 0) + pending.total(m), a.leftOver.inGaps.total(m)}); awaited != (Awaited{Method: w.method}) {
			saved.Awaited = append(saved.Awaited, awaited)
		}
	}
	return saved
}

// WasSaved renews the reservation.
func (a *Account) WasSaved() {
	a.untilSave = reservation
}

// Close gives the reservation up, as no call will follow. Saved so, the account lets the
// next run report every row of the time in between.
func (a *Account) Close() {
	a.closed = true
	a.revision++
}

// Restore adds an earlier run's account. Its calls count as older than any of this run.
func (a *Account) Restore(saved Saved) {
	oldest := &a.latest
	if len(a.markers) > 0 {
		oldest = &a.markers[0].calls
	}
	for _, awaited := range saved.Awaited {
		if m := awaited.Method.index(); m >= 0 {
			oldest.logged[m] += awaited.Logged
			oldest.maybeLogged[m] += awaited.MaybeLogged
			a.leftOver.inGaps.maybeLogged[m] += awaited.LeftOver
		}
	}
	a.lostInCrash += saved.Reserved
	if s := saved.Unaccounted; s.Rows > 0 {
		a.unaccounted.add(s.First, s.Rows)
		a.unaccounted.add(s.Last, 0)
	}
}
