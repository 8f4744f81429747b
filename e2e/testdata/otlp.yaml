# What the receiver and the benchmarks' peer share: everything after the receiver.
exporters:
  otlp_http:
    endpoint: ${env:SINK}
    compression: none
    sending_queue:
      enabled: false
    retry_on_failure:
      enabled: false
extensions:
  file_storage:
    directory: ${env:STATE_DIRECTORY}
    fsync: true
service:
  extensions: [file_storage]
  pipelines:
    logs:
      exporters: [otlp_http]
  telemetry:
    metrics:
      level: none
