title: Collector's calls unaccounted for
id: 3ec77894-e8c6-4784-929e-d6ebf69ad1f6
name: collector_calls_unaccounted
status: test
description: >-
  The collector's token made log exports or look-ups in time for which the receiver has no account:
  it was stopped, its state was restored from a backup, or it ran under other settings. The calls
  may be its own or someone else's. The receiver's service_account must be set.
tags:
  - attack.lateral-movement
  - attack.t1550.001
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: receiver.unaccounted
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
# One restored state gives a notice in each of the server's projects.
one_alert_per: server.address
falsepositives:
  - The collector's state was restored from a backup, or its settings were changed
  - A run of redcap-check while the collector was stopped
level: medium
response: >-
  Search for the server's receiver.unaccounted notices, which give each project's span and count.
  Unless a restore, a change of settings or a run of redcap-check explains a span, regenerate that
  project's token and find the caller's address in the web server's log.
