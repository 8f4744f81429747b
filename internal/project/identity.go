package project

import (
	"fmt"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/checkpoint"
	"github.com/redcap-otel/otelcol-redcap/internal/keyed"
	"github.com/redcap-otel/otelcol-redcap/internal/record"
)

// Source says which log a query with these filters reads now.
func (p *Project) Source(f api.Filters) checkpoint.Source {
	endpoint := p.Server.Settings.Endpoint
	source := checkpoint.Source{
		Server:    strings.ToLower(endpoint.Host) + strings.TrimSuffix(endpoint.Path, "index.php"),
		ProjectID: p.Info().ID,
	}
	if f != (api.Filters{}) {
		// Only a record id can be secret. Without one, a new hash_key keeps the position.
		key := ""
		if f.Record != "" {
			key = string(p.Server.Settings.HashKey)
		}
		source.Filters = keyed.New(key, "filters").Text(strings.Join([]string{f.LogType, f.User, f.Record, f.DAG}, "\x00"))
	}
	return source
}

// UIDScope is the scope for a new position. It prefers the project's id, which gives
// a row the same uid under any name and after a lost checkpoint.
func (p *Project) UIDScope() string {
	endpoint := p.Server.Settings.Endpoint
	server := endpoint.Hostname() + endpoint.Path
	if id := p.Info().ID; id != 0 {
		return fmt.Sprintf("%s%d", server, id)
	}
	return fmt.Sprintf("%s%s/%s", server, p.Server.Receiver, p.Settings.Name)
}

// Hasher keys the fingerprints and uids of a position's scope.
func (p *Project) Hasher(uidScope string) *keyed.Hasher {
	if key := p.Server.Settings.HashKey; key != "" {
		return keyed.New(string(key), "rows/"+uidScope)
	}
	return keyed.New(strings.ToUpper(string(p.token)), "rows")
}

// Resource describes the project in its records.
func (p *Project) Resource() record.Project {
	return record.Project{Host: p.Server.Settings.Endpoint.Hostname(), Name: p.Settings.Name, ID: p.Info().ID, Title: p.Info().Title}
}

// SharesToken reports whether another name has the project's token. The calls of both are then
// in one log, and neither can count them.
func (p *Project) SharesToken() bool {
	return p.Server.Names.usersOf(p.token) > 1
}

// Names knows which log each project's name means, and which token it has. It is safe for
// concurrent use.
type Names struct {
	mu      sync.Mutex
	sources map[string]checkpoint.Source
	// tokens counts the names that have each token, in upper case.
	tokens map[configopaque.String]int
}

// changeToken records that a name has another token. Either may be empty.
func (n *Names) changeToken(from, to configopaque.String) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.tokens == nil {
		n.tokens = map[configopaque.String]int{}
	}
	if old := upper(from); n.tokens[old] > 1 {
		n.tokens[old]--
	} else {
		delete(n.tokens, old)
	}
	if to != "" {
		n.tokens[upper(to)]++
	}
}

func (n *Names) usersOf(token configopaque.String) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.tokens[upper(token)]
}

// claim returns another name for the source, if name did not mean it before.
func (n *Names) claim(name string, source checkpoint.Source) (twin string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.sources[name] == source {
		return ""
	}
	for other, meant := range n.sources {
		if meant == source {
			twin = other
		}
	}
	if n.sources == nil {
		n.sources = map[string]checkpoint.Source{}
	}
	n.sources[name] = source
	return twin
}

func (n *Names) release(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.sources, name)
}

// upper is for comparing tokens, which REDCap accepts in either case.
func upper(token configopaque.String) configopaque.String {
	return configopaque.String(strings.ToUpper(string(token)))
}
