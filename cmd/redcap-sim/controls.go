package main

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/redcap-otel/otelcol-redcap/internal/simulator"
)

// withControls adds the /sim/ paths, by which a user makes things happen.
func withControls(server *simulator.Server, first *simulator.Project) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", server)
	mux.HandleFunc("POST /sim/fault/{name}", func(w http.ResponseWriter, r *http.Request) {
		fault := simulator.Fault(r.PathValue("name"))
		left, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("count"), "-1"))
		if err != nil || !slices.Contains(simulator.Faults, fault) {
			http.Error(w, fmt.Sprintf("count must be a number, and the fault one of %v", simulator.Faults), http.StatusBadRequest)
			return
		}
		server.SetFaults(func(simulator.Request) simulator.Fault {
			if left == 0 {
				return ""
			}
			left--
			return fault
		})
	})
	mux.HandleFunc("POST /sim/heal", func(http.ResponseWriter, *http.Request) {
		server.SetFaults(nil)
		server.SetBanned(false)
	})
	mux.HandleFunc("POST /sim/scenario/{name}", func(w http.ResponseWriter, r *http.Request) {
		scenario, found := simulator.Scenarios[r.PathValue("name")]
		if !found {
			http.Error(w, fmt.Sprintf("the scenario must be one of %v", slices.Sorted(maps.Keys(simulator.Scenarios))), http.StatusNotFound)
			return
		}
		first.Play(scenario.Attack)
	})
	return mux
}
