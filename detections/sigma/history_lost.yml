title: History lost or hidden
id: af9f560e-3660-4849-bad1-5d1d53407e60
name: history_lost
status: test
description: >-
  Entries that the collector had delivered are gone from the log, and it looks like an accident: a
  restore of the database, a purge of old rows, or a collector's user who now sees only a part of
  the log. Whoever can edit the database can imitate each of these.
tags:
  - attack.defense-impairment
  - attack.t1685
logsource:
  product: redcap
  service: audit
detection:
  selection:
    redcap.operation: receiver.erased
    redcap.explained_by:
      - restore
      - retention
      - group.change
      - visibility
      - late_rows
  filter_expected: # The receiver's log_retention or filter allows for it.
    redcap.expected: true
  filter_backfill:
    redcap.backfill: true
  condition: selection and not 1 of filter_*
# A restore gives a notice in each of the server's projects, as their daily rechecks come round.
one_alert_per: server.address
one_alert_for: 26h
falsepositives:
  - A planned restore, or a move to a copy of the server
  - A purge of old rows, if the receiver's log_retention is not set
level: high
response: >-
  Search for the server's receiver.erased notices, and go on doing so while this alert lasts. Have
  REDCap's administrator confirm each redcap.explained_by, which is only a hint. Set log_retention for
  a purge, and take the collector's user out of any data access group. Treat the rest as erased by hand.
