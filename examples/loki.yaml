# REDCap's log to Loki, as the streams {service_name="redcap", service_instance_id="<host>/<project>"}.
# Set the variables in the environment, or in /etc/otelcol-redcap/secrets.env
# with the package. docs/loki.md has the steps.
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
    # A batch that Loki stores in part and then refuses is sent again, so keep it to few streams.
    max_batch_span: 30m

# These fit every record to Loki's default limits, in whatever order it comes.
processors:
  transform:
    error_mode: propagate
    log_statements:
      # Loki refuses what is over a week old or over ten minutes ahead. Such a record
      # is stored under the present time, and keeps its own in an attribute.
      - conditions:
          - log.time < Now() - Duration("${env:LOKI_MAX_AGE:-167h}")
          - log.time > Now() + Duration("5m")
        statements:
          - set(log.attributes["redcap.time"], FormatTime(log.time, "%Y-%m-%dT%H:%M:%SZ"))
          - set(log.time, Now())
      # Loki refuses what is over an hour behind its stream's newest entry. So an older
      # record goes to a stream that holds only its own hour.
      - conditions:
          - log.time < Now() - Duration("40m")
        statements:
          - set(log.attributes["service.namespace"], FormatTime(log.time, "delayed/%Y-%m-%dT%H"))
  # Moves it to the resource, where it is one of Loki's default labels.
  groupbyattrs:
    keys: [service.namespace]

exporters:
  otlp_http:
    # Such as https://loki.example.org/otlp
    endpoint: ${env:LOKI_ENDPOINT}
    headers:
      Authorization: ${env:LOKI_AUTHORIZATION:-None}
      X-Scope-OrgID: ${env:LOKI_TENANT:-redcap}
    # With a queue, the checkpoint would move before Loki has the entries.
    sending_queue:
      enabled: false
    # After this the receiver holds its position and reads the entries again.
    retry_on_failure:
      initial_interval: 1s
      max_elapsed_time: 2m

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
      processors: [transform, groupbyattrs]
      exporters: [otlp_http]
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
