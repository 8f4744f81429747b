title: User added
id: 509f77a2-713b-40f9-8edc-984dd330911c
name: user_added
status: test
description: >-
  One user was added to a project.
tags:
  - attack.persistence
  - attack.t1098
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: user.add
  condition: selection
falsepositives:
  - Everyday work; this rule only feeds others
level: informational
response: >-
  None by itself.
