# REDCap's log to the Elasticsearch data stream logs-redcap.otel-<namespace>.
# Set the variables in the environment, or in /etc/otelcol-redcap/secrets.env
# with the package. docs/elasticsearch.md has the steps.
receivers:
  redcap:
    endpoint: ${env:REDCAP_ENDPOINT}
    timezone: ${env:REDCAP_TIMEZONE}
    # One project's token, a directory with a file for each project, or both.
    token: ${env:REDCAP_TOKEN:-}
    token_directory: ${env:REDCAP_TOKEN_DIRECTORY:-}
    service_account: ${env:REDCAP_SERVICE_ACCOUNT}
    # Keeps uids the same when a token is rotated.
    hash_key: ${env:REDCAP_HASH_KEY}
    start_at: ${env:REDCAP_START_AT:-24h}
    storage: file_storage

processors:
  transform:
    log_statements:
      - set(resource.attributes["data_stream.dataset"], "redcap")
      - set(resource.attributes["data_stream.namespace"], "${env:ELASTICSEARCH_NAMESPACE:-default}")
      # Elasticsearch refuses a second document with this id, so a re-send is harmless.
      - set(log.attributes["elasticsearch.document_id"], log.attributes["log.record.uid"])

exporters:
  elasticsearch:
    endpoint: ${env:ELASTICSEARCH_ENDPOINT}
    api_key: ${env:ELASTICSEARCH_API_KEY}
    logs_dynamic_id:
      enabled: true
    # With a queue, the checkpoint would move before Elasticsearch has the entries.
    sending_queue:
      enabled: false
    # The exporter reports success for a document that it has given up on. So it
    # retries every status that can pass, for up to 50 minutes.
    retry:
      retry_on_status: [429, 500, 502, 503, 504]
      max_retries: 100
      initial_interval: 1s
      max_interval: 30s

extensions:
  file_storage:
    directory: ${env:STATE_DIRECTORY:-/var/lib/otelcol-redcap}
    fsync: true
  health_check:
    endpoint: ${env:LISTEN_HOST:-localhost}:${env:HEALTH_PORT:-13133}

service:
  extensions: [file_storage, health_check]
  pipelines:
    # No batch processor, and one exporter: either would break the link between
    # the back end's answer and the checkpoint.
    logs:
      receivers: [redcap]
      processors: [transform]
      exporters: [elasticsearch]
  telemetry:
    metrics:
      readers:
        - pull:
            exporter:
              prometheus:
                host: ${env:LISTEN_HOST:-localhost}
                port: ${env:METRICS_PORT:-8888}
                # The names that the collector serves by default, and that the alerts use.
                without_type_suffix: true
                without_units: true
                without_scope_info: true
