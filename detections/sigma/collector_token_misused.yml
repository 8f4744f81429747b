title: Collector's token used by someone else
id: 5b37a797-94d3-4517-9a71-4a52cd3dc2fd
name: collector_token_misused
status: test
description: >-
  The collector's REDCap user made a call that the receiver never makes, such as a data export, at
  any time; or, while the receiver ran, more log exports or look-ups than the receiver counted. The
  receiver's service_account must be set.
tags:
  - attack.lateral-movement
  - attack.t1550.001
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.service_account: true
  filter_own:
    redcap.own_call: true
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
falsepositives:
  - A run of redcap-check while the collector runs, or a second receiver with the same user
level: high
response: >-
  Unless it is a log export or a look-up and someone ran redcap-check at that time, regenerate the
  token and find the caller's address in the web server's log.
