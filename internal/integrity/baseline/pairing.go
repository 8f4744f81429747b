package baseline

import "slices"

// pairing matches the entries of one minute. Stamp and user survive every rewrite.
type pairing struct {
	known, seen []Entry
	// offset is the place of seen among all the entries seen.
	offset int
	fates  []fate
	taken  []bool
}

// fate is what has become of a known entry.
type fate struct {
	decided bool
	kind    Kind
	// now is the place in seen of the row as it reads now.
	now int
	// forget is set if another entry stands for the row from now on.
	forget bool
}

// likeness is what two entries must share to be one row.
type likeness struct {
	user uint16
	hash uint64
}

func byUID(e *Entry) likeness     { return likeness{e.user, e.uid} }
func byDetails(e *Entry) likeness { return likeness{e.user, uint64(e.details)} }
func byAction(e *Entry) likeness  { return likeness{e.user, uint64(e.action)} }
func byUser(e *Entry) likeness    { return likeness{user: e.user} }

// match goes from the surest evidence to the weakest.
func (p *pairing) match() {
	p.fates, p.taken = make([]fate, len(p.known)), make([]bool, len(p.seen))
	p.pair(0, byUID, Intact)
	p.pair(gone, byUID, Intact)
	p.pair(0, byDetails, Relabelled)
	p.pair(gone, byDetails, Intact)
	p.pairStale()
	p.findDisplaced()
	p.pair(0, byAction, Rewritten)
	for _, i := range p.pair(0, byUser, Rewritten) {
		// With nothing else in common, it may as well be a late row beside an erased one.
		if f := &p.fates[i]; !p.seen[f.now].Flags.Has(Removed) {
			f.forget, p.taken[f.now] = true, false
		}
	}
}

// pair decides the known entries that are in a state and have their like among those
// seen, and returns their places. It begins with the latest, which may be a repeat of
// an earlier one.
func (p *pairing) pair(state Flags, like func(*Entry) likeness, kind Kind) (paired []int) {
	var free map[likeness][]int
	for i := len(p.known) - 1; i >= 0; i-- {
		if p.fates[i].decided || p.known[i].Flags&(gone|stale) != state {
			continue
		}
		if free == nil {
			free = p.free(like)
		}
		key := like(&p.known[i])
		if places := free[key]; len(places) > 0 {
			now := places[len(places)-1]
			free[key], p.taken[now] = places[:len(places)-1], true
			p.fates[i], paired = fate{decided: true, kind: kind, now: now}, append(paired, i)
		}
	}
	return paired
}

func (p *pairing) free(like func(*Entry) likeness) map[likeness][]int {
	free := map[likeness][]int{}
	for i := range p.seen {
		if !p.taken[i] {
			key := like(&p.seen[i])
			free[key] = append(free[key], i)
		}
	}
	return free
}

// pairStale goes by user alone. If a user has more rows than before, nothing says
// which are new, so all of them count as late.
func (p *pairing) pairStale() {
	paired := append(p.pair(stale, byUser, Intact), p.pair(stale|gone, byUser, Intact)...)
	if len(paired) == 0 {
		return
	}
	left := p.free(byUser)
	for _, i := range paired {
		if f := &p.fates[i]; len(left[byUser(&p.known[i])]) > 0 {
			f.forget, p.taken[f.now] = true, false
		}
	}
}

// findDisplaced decides the missing entries whose row was delivered again in a later form.
// Each displacing entry can stand for one, which may have displaced another.
func (p *pairing) findDisplaced() {
	var successors []int
	for i, f := range p.fates {
		if f.decided && !f.forget {
			successors = append(successors, i)
		}
	}
	for {
		successors = slices.DeleteFunc(successors, func(i int) bool { return !p.known[i].Flags.Has(displacing) })
		if len(successors) == 0 {
			return
		}
		later := pairing{known: p.known, seen: p.seen, fates: p.fates, taken: slices.Repeat([]bool{true}, len(p.seen))}
		for _, i := range successors {
			later.taken[p.fates[i].now] = false
		}
		successors = slices.Concat(later.pair(stale, byUser, Intact), later.pair(0, byDetails, Relabelled), later.pair(0, byAction, Rewritten))
		// A row that was emptied or annotated may have another action too.
		for i := range p.seen {
			later.taken[i] = later.taken[i] || p.seen[i].Flags&(Removed|annotated) == 0
		}
		successors = append(successors, later.pair(0, byUser, Rewritten)...)
		for _, i := range successors {
			p.fates[i].forget = true
		}
	}
}

func (p *pairing) report(d *Difference) {
	for i, was := range p.known {
		f := p.fates[i]
		change := Change{Kind: f.kind, First: was.Minute, Last: was.Minute, Count: 1, SeenFrom: p.offset + f.now, SeenTo: p.offset + f.now + 1}
		if !f.decided {
			if !was.Flags.Has(gone) {
				d.Changes = append(d.Changes, Change{Kind: Erased, First: was.Minute, Last: was.Minute, Count: 1, Flags: was.Flags & OwnCall})
			}
			was.Flags = was.Flags&^displacing | gone
			d.Kept = append(d.Kept, was)
			continue
		}
		now := &p.seen[f.now]
		switch {
		case f.kind == Relabelled && was.extra != now.extra && min(was.extra, now.extra) != 0:
			change.Kind = Rewritten
		case f.kind == Rewritten && now.Flags.Has(annotated) && !was.Flags.Has(annotated):
			change.Kind = Intact // The module does that to every change of rights.
		}
		change.Flags = now.Flags & Removed
		d.Changes = appendChange(d.Changes, change)
		if f.forget {
			continue
		}
		if now.Flags |= was.Flags & unshipped; now.uid != was.uid {
			now.Flags |= reworded
		}
		d.Kept = append(d.Kept, *now)
	}
	for i, taken := range p.taken {
		if !taken {
			d.Late = append(d.Late, p.offset+i)
		}
	}
}
