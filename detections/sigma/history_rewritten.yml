title: History rewritten
id: f494c7f0-4149-47d9-a962-6be79b83ff97
name: history_rewritten
status: test
description: >-
  Entries that the collector had delivered now have other details, another reason, or an action that
  means something else, and nothing in the log accounts for it.
tags:
  - attack.defense-impairment
  - attack.t1685
  - attack.impact
  - attack.t1565.001
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: receiver.rewritten
    redcap.changed: details
  filter_explained:
    redcap.explained_by|re: '^[a-z]'
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
falsepositives:
  - A change of the database's character set
  - An external module that edits the log
level: critical
response: >-
  Read your own copy from redcap.span.begin to redcap.span.end: the entries as they read now have
  arrived beside it, with redcap.late. Keep the database's backups and logs, and find who has access to it.
