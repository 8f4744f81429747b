package verify

import (
	"cmp"
	"slices"

	"github.com/redcap-otel/otelcol-redcap/internal/integrity/digest"
	"github.com/redcap-otel/otelcol-redcap/internal/integrity/verify/export"
)

type identity struct{ server, name string }

func (id identity) goesBy(name string) bool {
	return name == id.name || name == id.server+"/"+id.name
}

// project is what the exports hold of one project.
type project struct {
	identity
	entries entries
	claims  []claim
	flaws   []flaw
	// amendments are those that digests name. Many in a row name the same.
	amendments []link
	// exported reaches from the first to the last record, of any project, in the
	// files that have this one. It is all that shows what time was asked for.
	exported span
	// file and line are where the project first appears.
	file string
	line int
}

type link struct {
	number int64
	span
}

func linkOf(l digest.Link) link {
	if l.Number == 0 {
		return link{}
	}
	return link{l.Number, spanOf(l.Span)}
}

// stamp returns the timestamp of the digest's record.
func (l link) stamp() instant {
	return instantOf(l.public().Time())
}

// claim is an authentic digest, in a smaller form: a large site's year has millions.
type claim struct {
	link
	previous link
	set      digest.Set
	// shipment and earlier are for a Resend.
	shipment int64
	earlier  *digest.Digests
	// key is the index of the key that it was made with.
	key  int
	kind digest.Kind
	outcome
}

// flaw is a digest that proves nothing.
type flaw struct {
	span
	fault Fault
	place string
}

// sortClaims puts the claims in order of issue, and drops repeats.
func (p *project) sortClaims() {
	slices.SortStableFunc(p.claims, func(a, b claim) int { return cmp.Compare(a.number, b.number) })
	p.claims = slices.CompactFunc(p.claims, func(a, b claim) bool {
		return a.link == b.link && a.previous == b.previous && a.set.Terms == b.set.Terms && a.set.Count == b.set.Count && slices.Equal(a.set.Sketch, b.set.Sketch)
	})
}

func (p *project) has(l link) bool {
	return p.claimAt(l) != nil
}

func (p *project) claimAt(l link) *claim {
	at, _ := slices.BinarySearchFunc(p.claims, l.number, func(c claim, number int64) int { return cmp.Compare(c.number, number) })
	for ; at < len(p.claims) && p.claims[at].number == l.number; at++ {
		if p.claims[at].link == l {
			return &p.claims[at]
		}
	}
	return nil
}

// beginsChain reports whether no Next comes before a claim in its chain.
func (p *project) beginsChain(c *claim) bool {
	for c.previous != (link{}) {
		// The numbers must fall, or digests that nobody has authenticated could form a loop.
		earlier := p.claimAt(c.previous)
		if earlier == nil || earlier.kind == digest.Next || earlier.number >= c.number {
			return false
		}
		c = earlier
	}
	return true
}

// continues reports whether one of the project's digests follows one of other's.
func (p *project) continues(other *project) bool {
	return slices.ContainsFunc(p.claims, func(c claim) bool { return other.has(c.previous) && !p.has(c.previous) })
}

func (p *project) absorb(other *project) {
	other.entries.moveTo(&p.entries)
	p.claims, p.flaws = append(p.claims, other.claims...), append(p.flaws, other.flaws...)
	p.amendments = append(p.amendments, other.amendments...)
	p.exported, p.server = p.exported.including(other.exported), cmp.Or(p.server, other.server)
	p.sortClaims()
}

// regroup joins what is one project under several identities: its server has moved,
// or an export has left out its server or its name. They come sorted by name and server.
func regroup(all []*project) ([]*project, error) {
	var known, vague []*project
	for _, p := range all {
		p.sortClaims()
		if p.server == "" || p.name == "" {
			vague = append(vague, p)
			continue
		}
		for i := len(known) - 1; i >= 0 && known[i].name == p.name; i-- {
			if other := known[i]; p.continues(other) || other.continues(p) {
				if !p.continues(other) {
					p, other = other, p
				}
				p.absorb(other)
				known = slices.Delete(known, i, i+1)
			}
		}
		known = append(known, p)
	}
	// Those with a name go first, as the nameless may belong to one of them.
	for _, p := range slices.Backward(vague) {
		var fits []*project
		for _, other := range known {
			if (p.name == "" || p.name == other.name) && (p.server == "" || other.server == "" || p.server == other.server) {
				fits = append(fits, other)
			}
		}
		switch {
		case len(fits) == 1:
			fits[0].absorb(p)
		case len(fits) == 0 && p.name != "":
			known = append(known, p)
		default:
			return nil, &export.Problem{
				File: p.file, Line: p.line,
				Text: "the record does not say which project it is from: export service.instance.id too; with logcli, add --include-common-labels",
			}
		}
	}
	slices.SortStableFunc(known, func(a, b *project) int { return cmp.Compare(a.name, b.name) })
	return known, nil
}
