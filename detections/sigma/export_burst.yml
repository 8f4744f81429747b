title: Burst of exports
id: 5b059223-b97b-42d6-9628-c5b2a06ceb52
name: export_burst
status: test
description: >-
  One user exported from one project ten times in ten minutes.
tags:
  - attack.collection
  - attack.t1119
correlation:
  type: event_count
  rules:
    - data_export
  group-by:
    - service.instance.id
    - user.name
  timespan: 10m
  condition:
    gte: 10
falsepositives:
  - A script that reads the API in batches; exclude its user
  - An analyst refining a report
level: medium
response: >-
  List the user's exports and their channel. If the API was used and the user knows nothing of it,
  have the token deleted.
