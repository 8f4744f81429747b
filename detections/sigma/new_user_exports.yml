title: New user exports data
id: bf304014-0cbf-48f0-9f47-3931f50bd46e
name: new_user_exports
status: test
description: >-
  A user exported data within a day of being added to the project.
tags:
  - attack.persistence
  - attack.collection
  - attack.t1098
  - attack.t1213
correlation:
  type: temporal_ordered
  rules:
    - user_added
    - data_export
  group-by:
    - service.instance.id
    - subject
  timespan: 24h
  aliases:
    subject:
      user_added: redcap.target_user
      data_export: user.name
falsepositives:
  - A statistician or monitor added in order to export
level: high
response: >-
  Find who added the user, and ask the project's owner whether both steps were approved.
