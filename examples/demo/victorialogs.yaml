# `make demo-ui` merges this into collector.yaml.
exporters:
  otlp_http:
    endpoint: http://${env:UI_ADDRESS}/insert/opentelemetry
    headers:
      VL-Stream-Fields: service.name,service.instance.id
    sending_queue:
      enabled: false
    retry_on_failure:
      initial_interval: 500ms

service:
  pipelines:
    logs:
      exporters: [otlp_http]
