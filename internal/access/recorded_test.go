package access

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/redcap-otel/otelcol-redcap/internal/api"
	"github.com/redcap-otel/otelcol-redcap/internal/poll/owncalls"
	"github.com/redcap-otel/otelcol-redcap/internal/project"
)

type directLine struct{ client *api.Client }

func (l directLine) Call(_ context.Context, _ owncalls.Method, request project.Request) (api.Call, error) {
	return request(l.client, "token")
}

// recorded reads another project's recording of a real server through the API client.
// The recordings have been through an R client, whose labels it turns back into codes.
func recorded(t *testing.T, name string, previous *snapshot) *snapshot {
	t.Helper()
	data, err := os.ReadFile("../../../shared/access/access-" + name + ".json")
	if os.IsNotExist(err) {
		t.Skip("the recordings are not here")
	}
	require.NoError(t, err)
	var replies map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(strings.NewReplacer(`"No Access"`, "0", `"Access"`, "1").Replace(string(data))), &replies))
	var forms, fields []string
	require.NoError(t, json.Unmarshal(replies["instruments"], &forms))
	for _, form := range forms {
		fields = append(fields, `{"field_name":"`+form+`_1","form_name":"`+form+`","identifier":"y"}`)
	}
	replies["metadata"] = []byte("[" + strings.Join(fields, ",") + "]")

	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(replies[r.PostFormValue("content")])
	}))
	defer server.Close()
	endpoint, err := url.Parse(server.URL)
	require.NoError(t, err)
	client := api.NewClient(server.Client(), endpoint, 60_000, func(context.Context, api.Outcome, time.Duration) {})
	defer client.Close()
	s, err := read(t.Context(), directLine{client}, previous, "", noon)
	require.NoError(t, err)
	return s
}

func TestRecordedUpgradesAndNewForms(t *testing.T) {
	before := recorded(t, "classic-15.8.3", &snapshot{})
	assert.Equal(t, []string{"other", "text"}, before.Forms)
	for _, step := range []struct {
		name string
		want *change
	}{
		{"classic-16.1.1", nil},
		{"classic-16.1.4-a", nil},
		{"classic-16.1.4-b", &change{Forms: []string{"data"}, Aspects: ofDesign, FormerRole: "Administrator"}},
		{"classic-16.1.4-c", &change{Forms: []string{"cancer"}, Aspects: ofDesign, FormerRole: "Administrator"}},
	} {
		after := recorded(t, step.name, before)
		require.Len(t, after.Users, 1)
		assert.Equal(t, step.want, compare(before, after, before.find("user1"), after.find("user1")), step.name)
		before = after
	}
}

func TestRecordedRoles(t *testing.T) {
	s := recorded(t, "groups-17.0.3", &snapshot{})
	assert.Equal(t, "api", s.find("user3").Role)
	assert.Equal(t, []string{
		"all_records", "api_export", "data_access_groups", "export_data", "export_identifiers", "logging", "member", "user_rights", "view_identifiers",
	}, s.rightsOf(s.find("user3")))

	s = recorded(t, "longitudinal-17.0.3", &snapshot{})
	assert.Equal(t, []string{"", "api"}, []string{s.find("user3").Role, s.find("user4").Role})
}
