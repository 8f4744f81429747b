title: Collector's token used by someone else
id: 5b37a797-94d3-4517-9a71-4a52cd3dc2fd
name: collector_token_misused
status: test
description: >-
  The collector's REDCap user wrote an entry that none of the collector's own calls explains. The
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
  condition: selection
falsepositives:
  - A run of redcap-check, or a second receiver with the same user
  - A request that failed or was cut off after REDCap had logged it
  - Calls from before the checkpoint was made, read in a backfill
level: high
response: >-
  If the entry is no log export or look-up, or the collector's request metrics show no failure at
  that time, regenerate the token and find the caller's address in the web server's log.
