package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/redcap-otel/otelcol-redcap/internal/cursor"
	"github.com/redcap-otel/otelcol-redcap/internal/wallclock"
)

// version is the format written. Every released format must stay readable, and
// has a sample in testdata. The types here mirror the domain's on purpose: a
// rename there must not change what is stored.
//
// Each format adds to the one before, whose checkpoints are read as lacking those parts. Only
// own_calls is replaced: format 3 has account in its place.
const version = 4

// The errors of a checkpoint that cannot be used, and must not be replaced.
var (
	ErrDamaged = errors.New("the checkpoint is damaged")
	ErrNewer   = errors.New("the checkpoint was written by a newer release")
)

type envelope struct {
	Version int             `json:"version"`
	CRC     uint32          `json:"crc"`
	State   json.RawMessage `json:"state"`
}

type head struct {
	Server      string           `json:"server"`
	ProjectID   int64            `json:"project_id,omitempty"`
	Filters     string           `json:"filters,omitempty"`
	Created     time.Time        `json:"created"`
	UIDScope    string           `json:"uid_scope,omitempty"`
	From        wallclock.Minute `json:"from,omitzero"`
	Mark        storedMark       `json:"mark,omitzero"`
	SetBackFrom time.Time        `json:"set_back_from,omitzero"`
	Minutes     []storedMinute   `json:"minutes,omitempty"`
	Undated     []storedUndated  `json:"undated,omitempty"`
	Gaps        []storedGap      `json:"gaps,omitempty"`
	OwnCalls    []storedCredit   `json:"own_calls,omitempty"`

	// From format 2.
	FirstStart wallclock.Minute `json:"first_start,omitzero"`
	Active     wallclock.Minute `json:"active,omitzero"`
	NotAfter   wallclock.Minute `json:"not_after,omitzero"`
	Echo       storedEcho       `json:"echo,omitzero"`
	Origin     storedOrigin     `json:"origin,omitzero"`
	// From format 3.
	Account storedAccount  `json:"account,omitzero"`
	Asides  []storedSource `json:"asides,omitempty"`
	// From format 4.
	Recent storedRecent `json:"recent,omitzero"`
}

type storedSource struct {
	Server    string `json:"server"`
	ProjectID int64  `json:"project_id,omitempty"`
	Filters   string `json:"filters,omitempty"`
}

type storedOrigin struct {
	Created wallclock.Minute `json:"created,omitzero"`
	// The embedded landmark is the newest one.
	storedLandmark
	First     storedLandmark `json:"first,omitzero"`
	MovedFrom string         `json:"moved_from,omitempty"`
}

type storedLandmark struct {
	Minute wallclock.Minute `json:"minute,omitzero"`
	Core   cursor.Core      `json:"core,omitempty"`
	KeyID  string           `json:"key_id,omitempty"`
}

type storedEcho struct {
	Heard   bool             `json:"heard,omitempty"`
	Horizon wallclock.Minute `json:"horizon,omitzero"`
	Offset  int64            `json:"offset,omitempty"`
	Zone    string           `json:"zone,omitempty"`
}

type storedMark struct {
	Settled  wallclock.Minute `json:"settled"`
	Date     time.Time        `json:"date"`
	Received time.Time        `json:"received"`
}

type storedMinute struct {
	Minute wallclock.Minute `json:"minute"`
	KeyID  string           `json:"key_id"`
	Shape  uint32           `json:"shape"`
	// The fingerprints are those of Chunks full chunks, then Tail.
	Chunks int    `json:"chunks,omitempty"`
	Tail   []byte `json:"tail"`
	// Cores go with Tail's fingerprints.
	Cores []byte `json:"cores,omitempty"`
}

type storedUndated struct {
	Fingerprint uint64           `json:"fingerprint,string"`
	Delivered   int              `json:"delivered"`
	Until       wallclock.Minute `json:"until"`
}

type storedGap struct {
	Minute wallclock.Minute `json:"minute"`
	// End is zero before format 3, when every gap was one minute.
	End       wallclock.Minute `json:"end,omitzero"`
	Refused   bool             `json:"refused,omitempty"`
	Announced bool             `json:"announced"`
}

func encodeHead(c *Checkpoint) ([]byte, error) {
	h := head{
		Server: c.Source.Server, ProjectID: c.Source.ProjectID, Filters: c.Source.Filters,
		Created: c.Created.UTC(), UIDScope: c.UIDScope,
		NotAfter: c.NotAfter, FirstStart: c.FirstStart, Active: c.Active,
		Origin:  storedOrigin{c.Origin.Created, storedLandmark(c.Origin.Newest), storedLandmark(c.Origin.First), c.Origin.MovedFrom},
		Account: encodeAccount(c.OwnCalls), Recent: encodeRecent(&c.Origin.Recent),
		Echo: storedEcho{c.Echo.Heard, c.Echo.Horizon, int64(c.Echo.Offset), c.Echo.Zone},
	}
	for _, source := range c.Asides {
		h.Asides = append(h.Asides, storedSource(source))
	}
	if p := c.Position; p != nil {
		h.From, h.Mark, h.SetBackFrom = p.From, storedMark(p.Mark), p.SetBackFrom
		for minute, tally := range p.Tallies {
			chunks := len(tally.Fingerprints) / chunkLength
			tail, cores := pack(tally.Fingerprints[chunks*chunkLength:]), packCores(nil, tally.Cores[chunks*chunkLength:])
			h.Minutes = append(h.Minutes, storedMinute{minute, tally.KeyID, tally.Shape, chunks, tail, cores})
		}
		slices.SortFunc(h.Minutes, func(a, b storedMinute) int { return cmp.Compare(a.Minute, b.Minute) })
		for fingerprint, undated := range p.Undated {
			h.Undated = append(h.Undated, storedUndated{fingerprint, undated.Delivered, undated.Until})
		}
		for _, gap := range p.Gaps {
			h.Gaps = append(h.Gaps, storedGap{gap.Begin, gap.End, gap.Refused, gap.Announced})
		}
	}
	state, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `{"version":%d,"crc":%d,"state":%s}`, version, crc32.ChecksumIEEE(state), state), nil
}

// decode reads a head, and through getChunk the chunks that it names.
func decode(data []byte, getChunk func(wallclock.Minute, int) ([]byte, error)) (*Checkpoint, error) {
	var (
		outer envelope
		h     head
	)
	// A newer format may give the other keys other types, so look at Version first.
	err := json.Unmarshal(data, &outer)
	if outer.Version > version {
		return nil, fmt.Errorf("%w (format %d; this one reads up to %d)", ErrNewer, outer.Version, version)
	}
	if err != nil || outer.Version < 1 || crc32.ChecksumIEEE(outer.State) != outer.CRC || json.Unmarshal(outer.State, &h) != nil {
		return nil, ErrDamaged
	}

	c := &Checkpoint{
		Source: Source{h.Server, h.ProjectID, h.Filters}, Created: h.Created, UIDScope: h.UIDScope,
		NotAfter: h.NotAfter, FirstStart: h.FirstStart, Active: h.Active,
		Origin:   Origin{h.Origin.Created, Landmark(h.Origin.First), Landmark(h.Origin.storedLandmark), h.Origin.MovedFrom, decodeRecent(h.Recent)},
		OwnCalls: decodeAccount(h.Account, h.OwnCalls),
		Echo:     Echo{h.Echo.Heard, h.Echo.Horizon, wallclock.Minute(h.Echo.Offset), h.Echo.Zone},
	}
	for _, source := range h.Asides {
		c.Asides = append(c.Asides, Source(source))
	}
	if h.From == 0 {
		return c, nil
	}
	c.Position = &cursor.Position{
		From:        h.From,
		Mark:        cursor.Mark(h.Mark),
		SetBackFrom: h.SetBackFrom,
		Tallies:     map[wallclock.Minute]*cursor.Tally{},
		Undated:     map[uint64]cursor.Undated{},
	}
	for _, m := range h.Minutes {
		tally := &cursor.Tally{KeyID: m.KeyID, Shape: m.Shape}
		for i := range m.Chunks {
			chunk, err := getChunk(m.Minute, i)
			if err != nil {
				return nil, err
			}
			if !addChunk(tally, chunk) {
				return nil, ErrDamaged
			}
		}
		unpack(tally, m.Tail, m.Cores)
		c.Position.Tallies[m.Minute] = tally
	}
	for _, u := range h.Undated {
		c.Position.Undated[u.Fingerprint] = cursor.Undated{Delivered: u.Delivered, Until: u.Until}
	}
	for _, gap := range h.Gaps {
		c.Position.Gaps = append(c.Position.Gaps, cursor.Gap{Begin: gap.Minute, End: cmp.Or(gap.End, gap.Minute+1), Refused: gap.Refused, Announced: gap.Announced})
	}
	return c, nil
}
