# The collector of `make demo`: the simulator's entries, printed as they happen.
receivers:
  redcap:
    endpoint: ${env:REDCAP_ENDPOINT}
    timezone: America/Chicago
    token: ${env:REDCAP_TOKEN}
    storage: file_storage
    service_account: svc_otelcol
    poll_interval: 1s

exporters:
  debug:
    verbosity: normal
    use_internal_logger: false

extensions:
  file_storage:
    directory: ${env:STATE_DIRECTORY}

service:
  extensions: [file_storage]
  pipelines:
    logs:
      receivers: [redcap]
      exporters: [debug]
  telemetry:
    logs:
      level: warn
    metrics:
      level: none
