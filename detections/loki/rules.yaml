# Generated from detections/sigma by `make generate`. DO NOT EDIT.
groups:
  - name: redcap
    interval: 5m
    rules:
      - alert: "redcap_alert_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:alert\\.change)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Alert settings changed"
          description: "An alert was created or changed. Alerts can mail record data to any address."
          response: "Open the project's Alerts & Notifications page and check recipients, piped fields and attachments; the collector withholds them."
      - alert: "redcap_all_records_download"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is).*(?:\\(all records\\)).*$" | redcap_operation=~"^(?is)(?:data\\.export|file\\.download)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "PDF or ZIP of all records"
          description: "Someone downloaded every record's forms as a PDF, or every uploaded file as a ZIP."
          response: "Ask the user why, and where the file is kept. Uploaded files often hold signed consent forms and scans."
      - alert: "redcap_allocation_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is).*(?:allocation table \\(production\\)|allocation table - production).*$" | redcap_operation=~"^(?is)(?:randomization\\.change)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Production allocation table changed"
          description: "The randomization table for real participants was uploaded, edited or deleted, which decides who gets which treatment."
          response: "Have the trial's statistician compare the table with their own copy before anyone else is randomized."
      - alert: "redcap_allocation_downloaded"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is).*(?:allocation table \\(production\\)|allocation table - production).*$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Production allocation table downloaded"
          description: "Someone downloaded the randomization table that is in use. It shows each participant's arm, and the next one's."
          response: "Check that the delegation log lets this user be unblinded. If not, tell the trial's statistician and sponsor."
      - alert: "redcap_api_right_gained"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:access\\.change)$" | redcap_rights_gained=~"^(.*[^a-z_])?api_(export|import)([^a-z_].*)?$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Right to use the API gained"
          description: "A user may now export or import through the API, without a password or a second factor. It needs the receiver's access."
          response: "Match it with a request from redcap.target_user, and watch for a token and a first API export."
      - alert: "redcap_collector_calls_unaccounted"
        expr: |-
          sum by (server_address) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:receiver\\.unaccounted)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Collector's calls unaccounted for"
          description: "The collector's token made log exports or look-ups in time for which the receiver has no account: it was stopped, its state was restored from a backup, or it ran under other settings. The calls may be its own or someone else's. The receiver's service_account must be set."
          response: "Search for the server's receiver.unaccounted notices, which give each project's span and count. Unless a restore, a change of settings or a run of redcap-check explains a span, regenerate that project's token and find the caller's address in the web server's log."
      - alert: "redcap_collector_token_misused"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_service_account=~"^(?is)(?:true)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_own_call!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Collector's token used by someone else"
          description: "The collector's REDCap user made a call that the receiver never makes, such as a data export, at any time; or, while the receiver ran, more log exports or look-ups than the receiver counted. The receiver's service_account must be set."
          response: "Unless it is a log export or a look-up and someone ran redcap-check at that time, regenerate the token and find the caller's address in the web server's log."
      - alert: "redcap_digests_stopped"
        expr: |-
          min_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:receiver\\.digest)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | unwrap age [1680m]) by (service_instance_id) > 14400
        labels:
          severity: medium
        annotations:
          summary: "Digests have stopped"
          description: "A project that had digests has had none for four hours, so its log is no longer arriving."
          response: "See whether the collector runs, and what otelcol_redcap_failing says of the project. If its token or rights were taken away, find out by whom."
      - alert: "redcap_ehr_fetched"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:ehr\\.fetch)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Data pulled from the health record"
          description: "Patients' data was fetched from the electronic health record into the project."
          response: "Check that the project's approval covers these patients and fields, and look for an ehr.configure entry that widened them."
      - alert: "redcap_erase_all_data"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:project\\.erase_data)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Move project).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: critical
        annotations:
          summary: "All data erased"
          description: "Someone erased all of a project's data."
          response: "Call the project's owner now. If it was not planned, suspend the user and keep the database backup from before the entry."
      - alert: "redcap_export_all_data"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_export_report=~"^(?is)(?:ALL)$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Export of all data"
          description: "Someone exported the built-in report of all records and fields."
          response: "Ask the project's owner whether the export was planned, and where the file is kept."
      - alert: "redcap_export_burst"
        expr: |-
          max by (service_instance_id, user_name) (
            sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 0) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 1) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 2) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 3) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 4) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 5) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 6) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 7) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 8) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 9) 11 }}" [1440m])) >= 10
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 10) 11 }}" [1440m])) >= 10
          )
        labels:
          severity: medium
        annotations:
          summary: "Burst of exports"
          description: "One user exported from one project ten times in ten minutes."
          response: "List the user's exports and their channel. If the API was used and the user knows nothing of it, have the token deleted."
      - alert: "redcap_first_api_export"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_channel=~"^(?is)(?:api)$" | redcap_first_export=~"^(?is)(?:true)$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_export_identifiers_possible!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "First API export"
          description: "A user exported data through the API for the first time in 90 days."
          response: "Ask the user whether it was theirs, and where the data is kept. If they know nothing of it, have the token deleted."
      - alert: "redcap_first_api_export_identifiers"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_channel=~"^(?is)(?:api)$" | redcap_export_identifiers_possible=~"^(?is)(?:true)$" | redcap_first_export=~"^(?is)(?:true)$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "First API export, with identifiers possible"
          description: "A user who may export identifiers exported data through the API for the first time in 90 days. The log does not say which fields. It needs the receiver's access."
          response: "Ask the user whether it was theirs, and where the data is kept. If they know nothing of it, have the token deleted, and tell the privacy officer that every identifier may have left."
      - alert: "redcap_first_export"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_first_export=~"^(?is)(?:true)$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_channel!~"^(?is)(?:api)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "First export outside the API"
          description: "A user exported data, other than through the API, for the first time in 90 days."
          response: "Check that the user's work on the study calls for exports."
      - alert: "redcap_group_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:group\\.change)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Switch DAG).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Data access group changed"
          description: "A data access group or its members changed. A user who is in no group sees every site's records."
          response: "Open the project's Data Access Groups page and look for users who are now in no group."
      - alert: "redcap_group_left"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:access\\.change)$" | redcap_rights_gained=~"^(.*[^a-z_])?all_records([^a-z_].*)?$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_rights_gained!~"^(.*[^a-z_])?member([^a-z_].*)?$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "User left their data access group"
          description: "A user who saw one site's records is now in no group, and sees every site's. It needs the receiver's access."
          response: "Put redcap.target_user back in a group unless they are meant to see every site. Deleting a group does this to all of its members."
      - alert: "redcap_history_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_explained_by=~"^[a-z].*$" | redcap_operation=~"^(?is)(?:receiver\\.erased|receiver\\.rewritten)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_explained_by!~"^(?is)(?:retention|restore|group\\.change|visibility|late_rows)$" | redcap_changed!~"^(?is)(?:action)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "History changed by a logged action"
          description: "Entries that the collector had delivered were erased or lost their details, through an action that the log shows."
          response: "Find the erasure of all data, or the deleted record, that redcap.explained_by points to, and check that it was approved. Your copy of the span is now the only one."
      - alert: "redcap_history_erased"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:receiver\\.erased)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_explained_by!~"^[a-z].*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: critical
        annotations:
          summary: "History erased"
          description: "Entries that the collector had delivered are gone from the log, and nothing in the log accounts for it."
          response: "Read your own copy from redcap.span.begin to redcap.span.end, and compare it with the project's Logging page. Keep the database's backups and logs, and find who has access to it."
      - alert: "redcap_history_lost"
        expr: |-
          sum by (server_address) (count_over_time({service_name="redcap"} | redcap_explained_by=~"^(?is)(?:restore|retention|group\\.change|visibility|late_rows)$" | redcap_operation=~"^(?is)(?:receiver\\.erased)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_expected!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 93600 [1620m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "History lost or hidden"
          description: "Entries that the collector had delivered are gone from the log, and it looks like an accident: a restore of the database, a purge of old rows, or a collector's user who now sees only a part of the log. Whoever can edit the database can imitate each of these."
          response: "Search for the server's receiver.erased notices, and go on doing so while this alert lasts. Have REDCap's administrator confirm each redcap.explained_by, which is only a hint. Set log_retention for a purge, and take the collector's user out of any data access group. Treat the rest as erased by hand."
      - alert: "redcap_history_rewritten"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_changed=~"^(?is)(?:details)$" | redcap_operation=~"^(?is)(?:receiver\\.rewritten)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_explained_by!~"^[a-z].*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: critical
        annotations:
          summary: "History rewritten"
          description: "Entries that the collector had delivered now have other details, another reason, or an action that means something else, and nothing in the log accounts for it."
          response: "Read your own copy from redcap.span.begin to redcap.span.end: the entries as they read now have arrived beside it, with redcap.late. Keep the database's backups and logs, and find who has access to it."
      - alert: "redcap_identifier_export"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_identifier_fields=~"^[\\[\"]*[a-z].*$" | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Export of identifier fields"
          description: "An export listed fields that the data dictionary marks as identifiers. An export whose log entry lists no fields, as many API exports do, cannot be judged."
          response: "Compare redcap.identifier_fields with what the protocol lets this user see. If it goes beyond that, remove their export right and tell the privacy officer."
      - alert: "redcap_identifier_right_gained"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:access\\.change)$" | redcap_rights_gained=~"^(.*[^a-z_])?export_identifiers([^a-z_].*)?$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Right to export identifiers gained"
          description: "A user can now export fields that are marked as identifiers. It needs the receiver's access."
          response: "Compare the rights of redcap.target_user with the delegation log. redcap.forms has the forms; set those that the user does not need to De-Identified."
      - alert: "redcap_impersonation"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:user\\.impersonate)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Administrator viewed a project as another user"
          description: "An administrator took on a user's view of the project."
          response: "Match it with a support request, and review the administrator's entries that follow."
      - alert: "redcap_log_exported"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:log\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_service_account!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Log exported by someone else"
          description: "Someone other than the collector exported the log, which holds every value ever entered. Without the receiver's service_account, its own polls match too."
          response: "Check that the user needs the Logging right, and treat the file as a full export of the data."
      - alert: "redcap_log_gap"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:receiver\\.gap)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Gap in the log"
          description: "REDCap could not export some minutes of the log, or the back end refused an entry, so no other rule has seen them. The collector keeps trying."
          response: "If otelcol_redcap_open_gaps stays above zero, read those minutes on the project's Logging page and tell REDCap's administrator."
      - alert: "redcap_mass_deletion"
        expr: |-
          max by (service_instance_id, user_name) (
            sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 0) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 1) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 2) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 3) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 4) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 5) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 6) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 7) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 8) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 9) 11 }}" [1440m])) >= 20
            or sum by (service_instance_id, user_name, window) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format window="{{ div (add (div (unixEpoch __timestamp__) 60) 10) 11 }}" [1440m])) >= 20
          )
        labels:
          severity: high
        annotations:
          summary: "Mass deletion of records"
          description: "One user deleted twenty records of one project in ten minutes."
          response: "Confirm with the project's owner. If it was not planned, suspend the user and keep the database backup from before the first deletion."
      - alert: "redcap_module_enabled"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:module\\.enable)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "External module enabled"
          description: "An external module was enabled. Its code runs with access to all of the project's data."
          response: "Check that the module named in redcap.action is approved, and whether it sends data elsewhere."
      - alert: "redcap_new_user_exports"
        expr: |-
          ((
            max_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 | redcap_time="" | label_format place="{{ add (mul (unixEpoch __timestamp__) 100000) .redcap_sequence }}" | unwrap place [1440m]) by (service_instance_id, user_name)
            - max_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:user\\.add)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format user_name="{{ .redcap_target_user }}" | redcap_time="" | label_format place="{{ add (mul (unixEpoch __timestamp__) 100000) .redcap_sequence }}" | unwrap place [2880m]) by (service_instance_id, user_name)
          ) > 0) < 8640100000
        labels:
          severity: high
        annotations:
          summary: "New user exports data"
          description: "A user exported data within a day of being added to the project."
          response: "Find who added the user, and ask the project's owner whether both steps were approved."
      - alert: "redcap_own_rights_raised"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:access\\.change)$" | redcap_self_granted=~"^(?is)(?:true)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "User raised their own rights"
          description: "A user gave themselves a right: directly, through their role, or by leaving their group. It needs the receiver's access."
          response: "Ask the project's owner whether the rights in redcap.rights_gained were approved. If not, remove them and review the user's entries since."
      - alert: "redcap_production_erased_records"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is)(?:Move project).*$" | redcap_operation=~"^(?is)(?:project\\.erase_data)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Records erased by a move to production"
          description: "The project was moved to production with the option that deletes all of its records."
          response: "Ask the project's owner whether it held only test records, above all if it has been in production before. If not, keep the database backup from before the entry."
      - alert: "redcap_project_closed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is)(?:Project marked as Completed|Archive project|Set project as inactive).*$" | redcap_operation=~"^(?is)(?:project\\.change_status)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Project completed or archived"
          description: "The project was marked as completed, archived or made inactive, which takes it from its users. A completed project refuses API calls, so this entry may arrive only once it is reopened."
          response: "Confirm with the project's owner. If the study is over, take the project out of the collector."
      - alert: "redcap_project_copied"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:project\\.copy)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is)(?:Copy project from).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Project copied"
          description: "The project was copied, perhaps with its records. The copy has its own users and log, which the collector does not read."
          response: "Ask a REDCap administrator whether the copy has records and who can open it. If it stays, add it to the collector."
      - alert: "redcap_project_deleted"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:project\\.delete)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Project deleted"
          description: "The project was deleted. A deleted project refuses API calls, so this entry may arrive only once it is restored; until then RedcapProjectBehind is the sign."
          response: "Confirm with the project's owner. If it was not planned, have a REDCap administrator restore it before REDCap purges it."
      - alert: "redcap_project_left_production"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is)(?:Move project|Project moved).*$" | redcap_operation=~"^(?is)(?:project\\.change_status)$" | redcap_backfill!~"^(?is)(?:true)$" | redcap_details!~"^(?is).*(?:to Production).*$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Project moved out of production"
          description: "The project moved to a status other than production. In development, fields can be changed and data erased without review."
          response: "Confirm with the project's owner, and watch for design changes and deletions that follow."
      - alert: "redcap_randomization_erased"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is)(?:Erase randomization).*$" | redcap_operation=~"^(?is)(?:randomization\\.change)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Randomization model erased"
          description: "The randomization model and its allocations were erased. REDCap demands this before a model is edited."
          response: "Ask the trial's statistician whether any participant had been randomized."
      - alert: "redcap_record_unlocked"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.unlock)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "Record unlocked"
          description: "A locked form or record was opened for changes again."
          response: "Review the record's entries that follow, and check that it was locked again."
      - alert: "redcap_rights_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:user\\.update|role\\.update|role\\.assign|role\\.unassign)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "User rights or role changed"
          description: "A user's rights or role, or a role's rights, changed. The log does not say which rights; with the receiver's access, an access.change does."
          response: "Open the project's User Rights page and compare export and logging rights with the delegation log. Look closer if users changed their own."
      - alert: "redcap_token_created"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:token\\.create)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "API token created"
          description: "An API token was created. It gives access without a password or a second factor."
          response: "Match it with a request. The entry may not name the token's user; the project's API page does."
      - alert: "redcap_token_viewed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:token\\.view)$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Another user's API token viewed"
          description: "An administrator displayed someone else's token, and can now act under that name."
          response: "Ask the administrator why. If in doubt, have the token regenerated and review that user's API entries since."
      - alert: "redcap_user_rights_gained"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:access\\.change)$" | redcap_rights_gained=~"^(.*[^a-z_])?user_rights([^a-z_].*)?$" | redcap_backfill!~"^(?is)(?:true)$" | label_format age="{{ sub (unixEpoch now) (div .observed_timestamp 1000000000) }}" | age < 3600 [1440m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Right to manage users gained"
          description: "A user can now give any right to anyone, themselves included. It needs the receiver's access."
          response: "Ask the project's owner whether redcap.target_user is meant to manage users, and review the changes that they make."
