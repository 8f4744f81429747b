receivers:
  file_log:
    include: ["${env:ROWS}"]
    start_at: beginning
    storage: file_storage
    operators:
      - type: json_parser
        timestamp:
          parse_from: attributes.timestamp
          layout: "%Y-%m-%d %H:%M"
          location: ${env:REDCAP_TIMEZONE}
service:
  pipelines:
    logs:
      receivers: [file_log]
