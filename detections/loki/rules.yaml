# Generated from detections/sigma by `make generate`. DO NOT EDIT.
groups:
  - name: redcap
    interval: 1m
    rules:
      - alert: "redcap_alert_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:alert\\.change)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Alert settings changed"
          description: "An alert was created or changed. Alerts can mail record data to any address."
          response: "Open the project's Alerts & Notifications page and check recipients, piped fields and attachments; the collector withholds them."
      - alert: "redcap_all_records_download"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is).*(?:\\(all records\\)).*$" | redcap_operation=~"^(?is)(?:data\\.export|file\\.download)$" [60m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "PDF or ZIP of all records"
          description: "Someone downloaded every record's forms as a PDF, or every uploaded file as a ZIP."
          response: "Ask the user why, and where the file is kept. Uploaded files often hold signed consent forms and scans."
      - alert: "redcap_collector_token_misused"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_service_account=~"^(?is)(?:true)$" [60m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Collector's token used by someone else"
          description: "The collector's REDCap user wrote an entry that none of the collector's own calls explains. The receiver's service_account must be set."
          response: "If the entry is no log export or look-up, or the collector's request metrics show no failure at that time, regenerate the token and find the caller's address in the web server's log."
      - alert: "redcap_erase_all_data"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:project\\.erase_data)$" [60m])) >= 1
        labels:
          severity: critical
        annotations:
          summary: "All data erased"
          description: "Someone erased all of a project's data, or its randomization."
          response: "Call the project's owner now. If it was not planned, suspend the user and keep the database backup from before the entry."
      - alert: "redcap_export_all_data"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_export_report=~"^(?is)(?:ALL)$" | redcap_operation=~"^(?is)(?:data\\.export)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Export of all data"
          description: "Someone exported the built-in report of all records and fields."
          response: "Ask the project's owner whether the export was planned, and where the file is kept."
      - alert: "redcap_export_burst"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:data\\.export)$" | redcap_details!~"^(?is)(?:Download exported data file).*$" [10m])) >= 10
        labels:
          severity: medium
        annotations:
          summary: "Burst of exports"
          description: "One user exported from one project ten times in ten minutes."
          response: "List the user's exports and their channel. If the API was used and the user knows nothing of it, have the token deleted."
      - alert: "redcap_group_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:group\\.change)$" | redcap_details!~"^(?is)(?:Switch DAG).*$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Data access group changed"
          description: "A data access group or its members changed. A user who is in no group sees every site's records."
          response: "Open the project's Data Access Groups page and look for users who are now in no group."
      - alert: "redcap_identifier_export"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_identifier_fields=~"^[\\[\"]*[a-z].*$" | redcap_operation=~"^(?is)(?:data\\.export)$" [60m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Export of identifier fields"
          description: "An export listed fields that the data dictionary marks as identifiers. An export whose log entry lists no fields, as many API exports do, cannot be judged."
          response: "Compare redcap.identifier_fields with what the protocol lets this user see. If it goes beyond that, remove their export right and tell the privacy officer."
      - alert: "redcap_impersonation"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:user\\.impersonate)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Administrator viewed a project as another user"
          description: "An administrator took on a user's view of the project."
          response: "Match it with a support request, and review the administrator's entries that follow."
      - alert: "redcap_log_exported"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:log\\.export)$" | redcap_service_account!~"^(?is)(?:true)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Log exported by someone else"
          description: "Someone other than the collector exported the log, which holds every value ever entered. Without the receiver's service_account, its own polls match too."
          response: "Check that the user needs the Logging right, and treat the file as a full export of the data."
      - alert: "redcap_log_gap"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:receiver\\.gap)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Gap in the log"
          description: "REDCap could not export one minute of the log, so no other rule has seen that minute. The collector keeps trying."
          response: "If otelcol_redcap_open_gaps stays above zero, read that minute on the project's Logging page and tell REDCap's administrator."
      - alert: "redcap_mass_deletion"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.delete)$" [10m])) >= 20
        labels:
          severity: high
        annotations:
          summary: "Mass deletion of records"
          description: "One user deleted twenty records of one project in ten minutes."
          response: "Confirm with the project's owner. If it was not planned, suspend the user and keep the database backup from before the first deletion."
      - alert: "redcap_module_enabled"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:module\\.enable)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "External module enabled"
          description: "An external module was enabled. Its code runs with access to all of the project's data."
          response: "Check that the module named in redcap.action is approved, and whether it sends data elsewhere."
      - alert: "redcap_project_copied"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:project\\.copy)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Project copied"
          description: "The project was copied, perhaps with its records. The copy has its own users and log, which the collector does not read."
          response: "Ask a REDCap administrator whether the copy has records and who can open it. If it stays, add it to the collector."
      - alert: "redcap_project_left_production"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_details=~"^(?is)(?:Move project).*$" | redcap_operation=~"^(?is)(?:project\\.change_status)$" | redcap_details!~"^(?is).*(?:to Production).*$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "Project moved out of production"
          description: "The project moved to a status other than production. In development, fields can be changed and data erased without review."
          response: "Confirm with the project's owner, and watch for design changes and deletions that follow."
      - alert: "redcap_record_unlocked"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:record\\.unlock)$" [60m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "Record unlocked"
          description: "A locked form or record was opened for changes again."
          response: "Review the record's entries that follow, and check that it was locked again."
      - alert: "redcap_rights_changed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:user\\.update|role\\.update|role\\.assign|role\\.unassign)$" [60m])) >= 1
        labels:
          severity: low
        annotations:
          summary: "User rights or role changed"
          description: "A user's rights or role, or a role's rights, changed. The log does not say which rights."
          response: "Open the project's User Rights page and compare export and logging rights with the delegation log. Look closer if users changed their own."
      - alert: "redcap_token_created"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:token\\.create)$" [60m])) >= 1
        labels:
          severity: medium
        annotations:
          summary: "API token created"
          description: "An API token was created. It gives access without a password or a second factor."
          response: "Match it with a request. The entry may not name the token's user; the project's API page does."
      - alert: "redcap_token_viewed"
        expr: |-
          sum by (service_instance_id, user_name) (count_over_time({service_name="redcap"} | redcap_operation=~"^(?is)(?:token\\.view)$" [60m])) >= 1
        labels:
          severity: high
        annotations:
          summary: "Another user's API token viewed"
          description: "An administrator displayed someone else's token, and can now act under that name."
          response: "Ask the administrator why. If in doubt, have the token regenerated and review that user's API entries since."
