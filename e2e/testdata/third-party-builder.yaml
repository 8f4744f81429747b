# Somebody else's distribution, on a newer core. The test fills in COMMIT.
dist:
  name: theirs
  output_path: ./theirs
receivers:
  - gomod: github.com/redcap-otel/otelcol-redcap COMMIT
    name: redcapreceiver
exporters:
  - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
extensions:
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0
providers:
  - gomod: go.opentelemetry.io/collector/confmap/provider/envprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/fileprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/yamlprovider v1.71.0
