title: History changed by a logged action
id: e740d290-5708-4f9a-bc83-2ae67f44734c
name: history_changed
status: test
description: >-
  Entries that the collector had delivered were erased or lost their details, through an action that
  the log shows.
tags:
  - attack.impact
  - attack.t1485
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation:
      - receiver.erased
      - receiver.rewritten
    redcap.explained_by|re: '^[a-z]'
  filter_cause:
    redcap.explained_by:
      - retention
      - restore
      - group.change
      - visibility
      - late_rows
  filter_label:
    redcap.changed: action
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
falsepositives:
  - Deleting a record with its log, at a participant's request
  - Clearing test records
level: low
response: >-
  Find the erasure of all data, or the deleted record, that redcap.explained_by points to, and check
  that it was approved. Your copy of the span is now the only one.
