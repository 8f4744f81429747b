receivers:
  redcap:
    endpoint: ${env:REDCAP_ENDPOINT}
    timezone: ${env:REDCAP_TIMEZONE}
    token: ${env:REDCAP_TOKEN}
    service_account: ${env:REDCAP_SERVICE_ACCOUNT}
    storage: file_storage
service:
  pipelines:
    logs:
      receivers: [redcap]
