type: redcap
display_name: REDCap Receiver
description: Polls REDCap's Export Logging API and emits each entry as a log record.
scope_name: github.com/redcap-otel/otelcol-redcap

status:
  class: receiver
  disable_codecov_badge: true
  stability:
    beta: [logs]

attributes:
  finding:
    description: What a recheck found of an entry.
    type: string
    enum: [late, erased, rewritten]
  outcome:
    description: How a request ended.
    type: string
    enum: [ok, unreachable, timeout, redirected, proxy_refused, blocked, token_refused, no_rights, rejected, banned, server_error, out_of_memory, too_large, malformed]
  project:
    description: The project's name in the configuration.
    type: string
  reason:
    description: A request's outcome, or token_file, checkpoint or pipeline.
    type: string
  receiver:
    description: The receiver's id in the configuration.
    type: string

tests:
  config:
    endpoint: http://127.0.0.1:1/api/
    timezone: UTC
    token: 0123456789ABCDEF0123456789ABCDEF

telemetry:
  metrics:
    redcap_entries_dropped:
      enabled: true
      stability: beta
      description: Records given up because the pipeline refused them again and again, under on_permanent_error drop.
      unit: "{entry}"
      attributes: [receiver, project]
      sum: {value_type: int, monotonic: true}
    redcap_entries_shipped:
      enabled: true
      stability: beta
      description: Entries that the pipeline accepted.
      unit: "{entry}"
      attributes: [receiver, project]
      sum: {value_type: int, monotonic: true}
    redcap_entries_skipped:
      enabled: true
      stability: beta
      description: Entries left out because the receiver's own calls wrote them.
      unit: "{entry}"
      attributes: [receiver, project]
      sum: {value_type: int, monotonic: true}
    redcap_entries_unrecognised:
      enabled: true
      stability: beta
      description: Entries shipped with the operation other.
      unit: "{entry}"
      attributes: [receiver, project]
      sum: {value_type: int, monotonic: true}
    redcap_failing:
      enabled: true
      stability: beta
      description: Present, as 1, while a project cannot be read or delivered.
      unit: "{project}"
      attributes: [receiver, project, reason]
      gauge: {value_type: int, async: true}
    redcap_lag:
      enabled: true
      stability: beta
      description: Age of the moment up to which the project's log is delivered, gaps apart.
      unit: s
      attributes: [receiver, project]
      gauge: {value_type: int, async: true}
    redcap_last_recheck:
      enabled: true
      stability: beta
      description: Unix time at which the last 7 days of the project's log were last compared in full.
      unit: s
      attributes: [receiver, project]
      gauge: {value_type: int, async: true}
    redcap_last_success:
      enabled: true
      stability: beta
      description: Unix time at which a part of the project's log was last read and delivered.
      unit: s
      attributes: [receiver, project]
      gauge: {value_type: int, async: true}
    redcap_open_gaps:
      enabled: true
      stability: beta
      description: Stretches of the project's log that REDCap has failed to export, or of which the back end refuses an entry.
      unit: "{gap}"
      attributes: [receiver, project]
      gauge: {value_type: int, async: true}
    redcap_poll_interval:
      enabled: true
      stability: beta
      description: Time between the project's polls, which is idle_poll_interval while it is idle.
      unit: s
      attributes: [receiver, project]
      gauge: {value_type: int, async: true}
    redcap_recheck_findings:
      enabled: true
      stability: beta
      description: Entries that a recheck found late, erased or rewritten.
      unit: "{entry}"
      attributes: [receiver, project, finding]
      sum: {value_type: int, monotonic: true}
    redcap_request_duration:
      enabled: true
      stability: beta
      description: Time from sending a request to the end of its reply.
      unit: s
      attributes: [receiver, outcome]
      histogram:
        value_type: double
        bucket_boundaries: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60]
    redcap_requests:
      enabled: true
      stability: beta
      description: Requests sent to REDCap.
      unit: "{request}"
      attributes: [receiver, outcome]
      sum: {value_type: int, monotonic: true}
