package owncalls

// reservation is how many calls each save allows for. It spares a quiet project a save for
// every poll. After a crash, as many rows are shipped as own_call without a notice.
const reservation = 12

// Saved is what the next run needs of an account. Its size does not depend on the number
// of calls.
type Saved struct {
	Awaited []Awaited
	// Reserved calls, of any method, may have been made after the save.
	Reserved    int
	Unaccounted Stretch
}

// Awaited counts the calls of a method whose rows have not been read.
type Awaited struct {
	Method              Method
	Logged, MaybeLogged int
	// LeftOver calls came before a marker that has been passed.
	LeftOver int
}

// Revision tells whether there is something new to save.
func (a *Account) Revision() uint64 {
	return a.revision
}

// ToSave returns the account as it is stored. Once it is, call [Account.WasSaved].
func (a *Account) ToSave() Saved {
	saved := Saved{Reserved: a.reservedBefore, Unaccounted: a.unaccounted}
	if !a.closed {
		saved.Reserved += reservation
	}
	made := a.latest
	for i := range a.markers {
		made.add(&a.markers[i].calls)
	}
	for m, w := range wording {
		open := made.total(m) + a.underWay[m] - a.rows.total(m)
		logged := max(min(made.logged[m]-a.rows.logged[m], open), 0)
		if awaited := (Awaited{w.method, logged, max(open-logged, 0), a.leftOver.calls.total(m)}); awaited != (Awaited{Method: w.method}) {
			saved.Awaited = append(saved.Awaited, awaited)
		}
	}
	return saved
}

// WasSaved renews the reservation.
func (a *Account) WasSaved() {
	a.reserved = reservation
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
			a.leftOver.calls.maybeLogged[m] += awaited.LeftOver
		}
	}
	a.reservedBefore += saved.Reserved
	if s := saved.Unaccounted; s.Rows > 0 {
		a.unaccounted.add(s.First, s.Rows)
		a.unaccounted.add(s.Last, 0)
	}
}
