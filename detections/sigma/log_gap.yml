title: Gap in the log
id: 49e5fec7-71c9-4afc-8f5f-49a4549013ae
name: log_gap
status: test
description: >-
  REDCap could not export some minutes of the log, or the back end refused an entry, so no other
  rule has seen them. The collector keeps trying.
tags:
  - attack.defense-impairment
  - attack.t1685
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: receiver.gap
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
falsepositives:
  - A bulk import too large to export
  - Bytes in a value that REDCap cannot encode
level: medium
response: >-
  If otelcol_redcap_open_gaps stays above zero, read those minutes on the project's Logging page and
  tell REDCap's administrator.
