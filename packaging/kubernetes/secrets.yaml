# Fill in a copy of this file, and keep it out of version control.
apiVersion: v1
kind: Secret
metadata:
  name: otelcol-redcap
stringData:
  # packaging/secrets.env lists every variable.
  REDCAP_ENDPOINT: https://redcap.example.org/api/
  REDCAP_TIMEZONE: America/Chicago
  REDCAP_SERVICE_ACCOUNT: svc_otelcol
  REDCAP_HASH_KEY: ""
  SPLUNK_HEC_ENDPOINT: https://splunk.example.org:8088/services/collector
  SPLUNK_HEC_TOKEN: ""
---
apiVersion: v1
kind: Secret
metadata:
  name: otelcol-redcap-tokens
stringData:
  # A key for each project. Keys can be added, changed and removed without a restart.
  my-study: ""
