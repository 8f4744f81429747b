# REDCap's log to Splunk's HTTP Event Collector.
# Set the variables in the environment, or in /etc/otelcol-redcap/secrets.env
# with the package. docs/splunk.md has the steps.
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

exporters:
  splunk_hec:
    endpoint: ${env:SPLUNK_HEC_ENDPOINT}
    token: ${env:SPLUNK_HEC_TOKEN}
    index: ${env:SPLUNK_INDEX:-redcap}
    source: otelcol-redcap
    # Splunk keeps a re-sent entry twice, so searches use dedup on log.record.uid.
    sourcetype: redcap:audit
    otel_attrs_to_hec_metadata:
      host: server.address
    timeout: 30s
    # With a queue, the checkpoint would move before Splunk has the entries.
    sending_queue:
      enabled: false
    # After this the receiver holds its position and reads the entries again. It is short
    # because the exporter also retries a batch that is too large, which only the receiver can split.
    retry_on_failure:
      initial_interval: 1s
      max_interval: 5s
      max_elapsed_time: 10s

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
      exporters: [splunk_hec]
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
