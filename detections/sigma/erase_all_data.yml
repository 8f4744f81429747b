title: All data erased
id: d14ff97e-0ffe-401a-8248-db06a6f36cd1
name: erase_all_data
status: test
description: >-
  Someone erased all of a project's data, or its randomization.
tags:
  - attack.impact
  - attack.t1485
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: project.erase_data
  condition: selection
falsepositives:
  - Clearing a project that is still in development
level: critical
response: >-
  Call the project's owner now. If it was not planned, suspend the user and keep the database
  backup from before the entry.
