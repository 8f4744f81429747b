title: Record deleted
id: 517d95a3-bbef-455f-8b3f-e579a43726b9
name: record_deleted
status: test
description: >-
  One record was deleted.
tags:
  - attack.impact
  - attack.t1485
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: record.delete
  condition: selection
falsepositives:
  - Everyday work; this rule only feeds others
level: informational
response: >-
  None by itself.
