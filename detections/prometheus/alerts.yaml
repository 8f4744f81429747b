# Alerts on the collector itself. docs/operations.md says what to do about each.
groups:
  - name: otelcol-redcap
    rules:
      - alert: RedcapCollectorAbsent
        expr: absent(otelcol_redcap_lag)
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: No collector reports on any REDCap project.

      - alert: RedcapProjectBehind
        expr: otelcol_redcap_lag > 900
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.project }} is {{ $value | humanizeDuration }} behind."

      - alert: RedcapTokenRefused
        expr: otelcol_redcap_failing{reason=~"token_refused|no_rights|token_file"} > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The token of {{ $labels.project }} does not work ({{ $labels.reason }})."

      - alert: RedcapAddressBanned
        expr: count by (instance, receiver) (otelcol_redcap_failing{reason="banned"})
        labels:
          severity: critical
        annotations:
          summary: REDCap answers 429. An administrator may have to lift a ban.

      - alert: RedcapGapOpen
        expr: otelcol_redcap_open_gaps > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "REDCap cannot export {{ $value }} minute(s) of the log of {{ $labels.project }}."

      # In these two, the second part catches a series that begins above zero.
      - alert: RedcapEntriesDropped
        expr: |-
          increase(otelcol_redcap_entries_dropped[15m]) > 0
          or (otelcol_redcap_entries_dropped > 0 unless otelcol_redcap_entries_dropped offset 15m)
        labels:
          severity: critical
        annotations:
          summary: "Entries of {{ $labels.project }} were dropped."

      # Only the failure of a single document has an error_type; a failed request is
      # retried. A version conflict is a re-sent entry that Elasticsearch already has.
      # Prometheus 3 keeps the dots in these names unless the scrape job has
      # metric_name_escaping_scheme: underscores. Then every failure has to count.
      - record: instance:otelcol_elasticsearch_docs_rejected:sum
        expr: |-
          sum by (job, instance) (
            otelcol_elasticsearch_docs_processed{error_type!="", error_type!="version_conflict_engine_exception"}
            or otelcol_elasticsearch_docs_processed{outcome="failure_store"}
            or {__name__="otelcol.elasticsearch.docs.processed", outcome!="success"}
          )
      - alert: RedcapElasticsearchRejecting
        expr: |-
          increase(instance:otelcol_elasticsearch_docs_rejected:sum[15m]) > 0
          or (instance:otelcol_elasticsearch_docs_rejected:sum unless instance:otelcol_elasticsearch_docs_rejected:sum offset 15m)
        labels:
          severity: critical
        annotations:
          summary: Elasticsearch rejected entries, and the checkpoint has moved past them.
