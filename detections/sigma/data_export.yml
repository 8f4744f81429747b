title: Data export
id: 7d3a8996-7350-4877-878a-dfcc221e936c
name: data_export
status: test
description: >-
  One export of any kind. An export from the web writes a second entry for the download, which is
  left out so that it counts once.
tags:
  - attack.collection
  - attack.t1213
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: data.export
  filter:
    redcap.details|startswith: Download exported data file
  condition: selection and not filter
falsepositives:
  - Everyday work; this rule only feeds others
level: informational
response: >-
  None by itself.
