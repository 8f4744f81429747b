title: Mass deletion of records
id: 0eb21916-069c-4794-ba73-6e5830e3e2fa
name: mass_deletion
status: test
description: >-
  One user deleted twenty records of one project in ten minutes.
tags:
  - attack.impact
  - attack.t1485
correlation:
  type: event_count
  rules:
    - record_deleted
  group-by:
    - service.instance.id
    - user.name
  timespan: 10m
  condition:
    gte: 20
falsepositives:
  - Clearing test records before production
  - A script that deletes and imports again
level: high
response: >-
  Confirm with the project's owner. If it was not planned, suspend the user and keep the database
  backup from before the first deletion.
