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
    # Keeps uids the same when a token is rotated, and keys the digests.
    hash_key: ${env:REDCAP_HASH_KEY}
    start_at: ${env:REDCAP_START_AT:-24h}
    storage: file_storage
    # Lets redcap-verify prove that the back end's copy is whole.
    digests: true
    # The last week is compared with what was shipped every day, and all older history every 30 days.
    recheck_history: 720h
    # If the server purges old log rows, say after how long. Otherwise a purge raises an alert.
    # log_retention: 2555d
    # Set it to true to watch users' rights. The tokens then need the User Rights right.
    access: ${env:REDCAP_ACCESS:-false}
    # Such as 15m, for projects that nobody has used for an hour. Every poll adds a row to REDCap's log.
    idle_poll_interval: ${env:REDCAP_IDLE_POLL_INTERVAL:-}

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
    # retries every status that can pass, for about 40 minutes. From the 35th
    # retry on, its pause overflows and can be none at all.
    retry:
      retry_on_status: [429, 500, 502, 503, 504]
      max_retries: 34
      initial_interval: 1s
      max_interval: 2m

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
