rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a project falls behind
    interval: 1m
    input_series:
      - {series: 'otelcol_redcap_lag{project="stuck"}', values: 0+60x40}
      - {series: 'otelcol_redcap_lag{project="one of many"}', values: 260x40}
    alert_rule_test:
      - {alertname: RedcapProjectBehind, eval_time: 20m}
      - {alertname: RedcapCollectorAbsent, eval_time: 30m}
      - alertname: RedcapProjectBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: {project: stuck, severity: warning}
            exp_annotations: {summary: stuck is 30m 0s behind.}
      - alertname: RedcapCollectorAbsent
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No collector reports on any REDCap project.}

  - name: failures
    interval: 1m
    input_series:
      - {series: 'otelcol_redcap_failing{project="a", reason="token_refused"}', values: 1x10}
      - {series: 'otelcol_redcap_failing{project="rotated", reason="token_refused"}', values: 1 1 stale}
      - {series: 'otelcol_redcap_failing{project="b", reason="timeout"}', values: 1x10}
      - {series: 'otelcol_redcap_failing{project="c", reason="banned", receiver="redcap"}', values: _x8 1 1}
      - {series: 'otelcol_redcap_failing{project="d", reason="banned", receiver="redcap"}', values: _x8 1 1}
    alert_rule_test:
      - {alertname: RedcapAddressBanned, eval_time: 6m}
      - alertname: RedcapTokenRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {project: a, reason: token_refused, severity: critical}
            exp_annotations: {summary: The token of a does not work (token_refused).}
      - alertname: RedcapAddressBanned
        eval_time: 9m
        exp_alerts:
          - exp_labels: {receiver: redcap, severity: critical}
            exp_annotations: {summary: REDCap answers 429. An administrator may have to lift a ban.}

  - name: a gap stays open
    interval: 1m
    input_series:
      - {series: 'otelcol_redcap_open_gaps{project="open"}', values: 2x20}
      - {series: 'otelcol_redcap_open_gaps{project="filled"}', values: 1x5 0x15}
    alert_rule_test:
      - alertname: RedcapGapOpen
        eval_time: 16m
        exp_alerts:
          - exp_labels: {project: open, severity: warning}
            exp_annotations: {summary: REDCap cannot export 2 minute(s) of the log of open.}

  - name: entries are dropped
    interval: 1m
    input_series:
      - {series: 'otelcol_redcap_entries_dropped{project="later"}', values: 0x19 3x40}
      - {series: 'otelcol_redcap_entries_dropped{project="at once"}', values: _x20 3x40}
      - {series: 'otelcol_redcap_entries_dropped{project="never"}', values: 0x60}
    alert_rule_test:
      - {alertname: RedcapEntriesDropped, eval_time: 50m}
      - alertname: RedcapEntriesDropped
        eval_time: 21m
        exp_alerts:
          - exp_labels: {project: later, severity: critical}
            exp_annotations: {summary: Entries of later were dropped.}
          - exp_labels: {project: at once, severity: critical}
            exp_annotations: {summary: Entries of at once were dropped.}

  - name: Elasticsearch rejects a document
    interval: 1m
    input_series:
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="success"}', values: 0+10x60}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_server"}', values: 0+10x60}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_client", error_type="version_conflict_engine_exception"}', values: 0+1x60}
      - {series: 'otelcol_elasticsearch_docs_processed{outcome="failed_client", error_type="document_parsing_exception"}', values: _x20 1x40}
    alert_rule_test:
      - {alertname: RedcapElasticsearchRejecting, eval_time: 19m}
      - {alertname: RedcapElasticsearchRejecting, eval_time: 50m}
      - alertname: RedcapElasticsearchRejecting
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Elasticsearch rejected entries, and the checkpoint has moved past them."}
