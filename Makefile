# Tools and collectors share these settings, and so share the build cache.
GO_BUILD := CGO_ENABLED=0 go build -trimpath
GO_TEST := CGO_ENABLED=0 go test -trimpath
GO_INSTALL = CGO_ENABLED=0 GOBIN=$(CURDIR)/$(@D) go install -trimpath

# Not only Go files, since a package may embed others.
SOURCES := go.mod go.sum $(shell find *.go receiver cmd internal -name testdata -prune -o -type f ! -name '*_test.go' -print)
COMMANDS := $(patsubst cmd/%,bin/%,$(wildcard cmd/redcap-*))
MODULES := . e2e e2e/manifests
DASHBOARDS := detections/dashboards/generate

.PHONY: build demo demo-ui test test-long simulate test-release lint generate check-generated bench fuzz dist tools clean

build: bin/otelcol-redcap $(COMMANDS)

bin/otelcol-redcap: builder-config.yaml $(SOURCES) | .tools/builder
	@mkdir -p build
	.tools/builder --config builder-config.yaml --skip-compilation
	cd build/otelcol-redcap && $(GO_BUILD) -ldflags '-s -w' -o $(CURDIR)/$@ .
	@touch $@

bin/redcap-%: $(SOURCES)
	$(GO_BUILD) -ldflags '-s -w' -o $@ ./cmd/$(@F)
	@touch $@

# In the e2e module, which has the Sigma evaluator.
bin/redcap-demo: $(SOURCES) e2e/go.mod $(shell find e2e/cmd e2e/internal -name '*.go')
	cd e2e && $(GO_BUILD) -ldflags '-s -w' -o $(CURDIR)/$@ ./cmd/$(@F)
	@touch $@

demo: bin/otelcol-redcap bin/redcap-demo
	@DURATION=$(DURATION) examples/demo/run.sh

demo-ui: bin/otelcol-redcap bin/redcap-demo .tools/victoria-logs
	@DURATION=$(DURATION) examples/demo/run.sh --ui

# The race detector makes days of virtual time six times as slow, so here it sees the packages
# that share state between goroutines. test-long has the others, apart from five whose code it
# sees through the tests of receiver/.
CONCURRENT := ./receiver $(addprefix ./internal/,api health poll/schedule serverclock store)

test: build bin/redcap-demo .tools/victoria-logs
	$(GO_TEST) ./...
	go test -race $(CONCURRENT)
	cd e2e && $(GO_TEST) -count=1 -parallel 8 . ./simulation
	cd e2e/manifests && $(GO_TEST) -count=1 .

test-long:
	$(GO_TEST) -tags long -timeout 20m -run '^TestLong' ./receiver ./internal/access
	cd e2e && $(GO_TEST) -tags long -timeout 20m -run '^TestLong' .
	go test -race -timeout 20m . ./cmd/... $$(go list ./internal/... | grep -Ev '/(access|follow|integrity|project|ship)$$')
	go test -race -run 'DelayNoEntry' ./internal/integrity
	$(MAKE) simulate FROM=1001 SEEDS=1000

# Each processor runs seeds of its own, in a process of its own, so that fewer goroutines race.
simulate:
	@mkdir -p build
	cd e2e && $(GO_TEST) -c -o ../build/simulation ./simulation
	@SEED=$(SEED) FROM=$(FROM) SEEDS=$(SEEDS) FOR=$(FOR) TRACE=$(TRACE) e2e/simulation/run.sh

# Needs root and the services and packages that .ci/run sets up.
test-release: dist e2e/logql/node_modules $(DASHBOARDS)/node_modules | .tools/0.165/builder
	shellcheck .ci/run $$(git ls-files '*.sh')
	promtool test rules detections/prometheus/alerts_test.yaml
	cd $(DASHBOARDS) && node --test dashboards.test.js
	cd e2e && $(GO_TEST) -count=1 -timeout 20m -tags release -run '^TestRelease' .

# Whole rounds, so that the receiver and its peer take turns as the machine's speed drifts.
bench: build build/peer/peer
	$(GO_TEST) -p 1 -timeout 30m -run '^$$' -bench . ./...
	cd e2e && for round in $$(seq $(or $(ROUNDS),1)); do \
	  $(GO_TEST) -timeout 30m -run '^$$' -bench . -benchtime 1x . || exit; \
	done

# go test fuzzes one target at a time.
fuzz:
	grep -r --include '*_test.go' -o '^func Fuzz[[:alnum:]_]*' . | sed 's/:func / /' | sort | while read -r file target; do \
	  (cd "$$(dirname "$$file")" && go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(or $(FUZZTIME),500000x) .) || exit; \
	done

dist: build .tools/nfpm
	packaging/dist.sh

lint: .tools/golangci-lint
	for module in $(MODULES); do \
	  (cd $$module && export CGO_ENABLED=0 GOFLAGS="$$(go env GOFLAGS) -trimpath" && go vet -tags release,long ./... && $(CURDIR)/.tools/golangci-lint run) || exit; \
	done

# mdatagen names the package after its directory, so it runs in one of that name.
generate: .tools/mdatagen $(DASHBOARDS)/node_modules
	rm -rf build/redcapreceiver && mkdir -p build/redcapreceiver
	cp go.mod go.sum doc.go metadata.yaml build/redcapreceiver
	cd build/redcapreceiver && $(CURDIR)/.tools/mdatagen metadata.yaml && gofmt -w .
	cd build/redcapreceiver && cp -R generated_*.go documentation.md internal $(CURDIR)
	CGO_ENABLED=0 go run -trimpath ./detections/generate
	node $(DASHBOARDS)/main.js

check-generated:
	@before=$$(git status --porcelain; git diff); $(MAKE) generate || exit; \
	test "$$before" = "$$(git status --porcelain; git diff)" || { echo "Generated files were out of date; commit them."; exit 1; }
	for module in $(MODULES) tools; do (cd $$module && go mod tidy -diff) || exit; done

tools: $(addprefix .tools/,builder mdatagen golangci-lint victoria-logs nfpm 0.165/builder)

clean:
	rm -rf .tools bin build dist

.tools/builder .tools/mdatagen: tools/go.mod
	cd tools && $(GO_BUILD) -o $(CURDIR)/$@ go.opentelemetry.io/collector/cmd/$(@F)
	@touch $@

build/peer/peer: e2e/testdata/peer-builder.yaml | .tools/0.165/builder
	@mkdir -p build
	.tools/0.165/builder --config $< --skip-compilation
	cd build/peer && $(GO_BUILD) -ldflags '-s -w' -o peer .

%/node_modules: %/package-lock.json
	cd $(@D) && npm ci --no-audit --no-fund --ignore-scripts
	@touch $@

.tools/0.165/builder:
	$(GO_INSTALL) go.opentelemetry.io/collector/cmd/builder@v0.165.0

.tools/golangci-lint:
	$(GO_INSTALL) github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.tools/victoria-logs:
	$(GO_INSTALL) github.com/VictoriaMetrics/VictoriaLogs/app/victoria-logs@v1.52.2

.tools/nfpm:
	$(GO_INSTALL) github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
