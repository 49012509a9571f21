# Cases for "promtool test rules". Each has a series that must fire, and one that must not.
rule_files: [../../../deploy/prometheus-alerts.yaml]
evaluation_interval: 1m
tests:
  - name: expiry, in 5, 20 and 40 days
    interval: 1m
    input_series:
      - {series: 'sealgate_certificate_expiry_timestamp_seconds{instance="a"}', values: 432000x5}
      - {series: 'sealgate_certificate_expiry_timestamp_seconds{instance="b"}', values: 1728000x5}
      - {series: 'sealgate_certificate_expiry_timestamp_seconds{instance="c"}', values: 3456000x5}
      - {series: 'sealgate_certificate_expiry_timestamp_seconds{instance="d", role="crl"}', values: 432000x5}
      - {series: 'sealgate_certificate_expiry_timestamp_seconds{instance="e", role="crl"}', values: 3600x5}
    promql_expr_test:
      - expr: &firing count by (alertname, instance, route, client_id, url, task) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="SealgateCertificateExpires", instance="a"}', value: 1}
          - {labels: '{alertname="SealgateCertificateExpiresSoon", instance="b"}', value: 1}
          - {labels: '{alertname="SealgateCRLExpires", instance="e"}', value: 1}

  - name: reloads and the store, where b recovers at once
    interval: 1m
    input_series:
      - {series: 'sealgate_last_reload_successful{instance="a"}', values: 1 0x10}
      - {series: 'sealgate_last_reload_successful{instance="b"}', values: 1x5 0 0 0 1 1}
      - {series: 'sealgate_store_up{instance="a"}', values: 1x5 0x5}
      - {series: 'sealgate_store_up{instance="b"}', values: 1x7 0 1}
      - {series: 'sealgate_recording_stopped{instance="a"}', values: 0x7 1 1}
      - {series: 'sealgate_recording_stopped{instance="b"}', values: 0x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="SealgateReloadFailed", instance="a"}', value: 1}
          - {labels: '{alertname="SealgateStoreDown", instance="a"}', value: 1}
          - {labels: '{alertname="SealgateRecordingStopped", instance="a"}', value: 1}

  - name: one unknown outcome, in a cluster of two
    interval: 1m
    input_series:
      - {series: 'sealgate_unknown_outcomes_total{instance="a", route="/pay"}', values: 0 0 1x30}
      - {series: 'sealgate_unknown_outcomes_total{instance="b", route="/pay"}', values: 3x30}
      - {series: 'sealgate_recent_unknown_deliveries{instance="a"}', values: 0 0 1x10 0x20}
      - {series: 'sealgate_recent_unknown_deliveries{instance="b"}', values: 0 0 1x10 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="SealgateUnknownOutcome", instance="a", route="/pay"}', value: 1}
          - {labels: '{alertname="SealgateUnknownDeliveries"}', value: 1}
      - {expr: *firing, eval_time: 25m, exp_samples: []}

  - name: refusals and failures
    interval: 1m
    input_series:
      - {series: 'sealgate_requests_total{route="/many", outcome="forwarded"}', values: 0+90x30}
      - {series: 'sealgate_requests_total{route="/many", outcome="refused", reason="stale"}', values: 0+10x30}
      - {series: 'sealgate_requests_total{route="/few", outcome="forwarded"}', values: 0+98x30}
      - {series: 'sealgate_requests_total{route="/few", outcome="refused"}', values: 0+1x30}
      - {series: 'sealgate_requests_total{route="/few", outcome="failed"}', values: 0+1x30}
      - {series: 'sealgate_requests_total{outcome="refused", reason="no_route"}', values: 0+50x30}
      - {series: 'sealgate_requests_total{route="/down", outcome="failed"}', values: 0+5x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="SealgateRefusals", route="/many"}', value: 1}
          - {labels: '{alertname="SealgateFailures", route="/down"}', value: 1}

  - name: evidence tasks
    interval: 1m
    input_series:
      - {series: 'sealgate_evidence_task_failures_total{task="timestamp"}', values: 0+1x40}
      - {series: 'sealgate_evidence_task_failures_total{task="prune"}', values: 0 1x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="SealgateEvidenceTaskFails", task="timestamp"}', value: 1}

  - name: tokens
    interval: 1m
    input_series:
      - {series: 'sealgate_token_fetches_total{client_id="never", result="failed"}', values: 0+1x10}
      - {series: 'sealgate_token_fetches_total{client_id="never", result="ok"}', values: 0x10}
      - {series: 'sealgate_token_fetches_total{client_id="at last", result="failed"}', values: 0 1x10}
      - {series: 'sealgate_token_fetches_total{client_id="at last", result="ok"}', values: 0 0 1x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="SealgateTokenFetchFails", client_id="never"}', value: 1}

  - name: published keys
    interval: 1m
    input_series:
      - {series: 'sealgate_key_fetches_total{url="down", result="failed"}', values: 0+6x10}
      - {series: 'sealgate_key_fetches_total{url="down", result="ok"}', values: 9x10}
      - {series: 'sealgate_key_fetches_total{url="back", result="failed"}', values: 0 1x10}
      - {series: 'sealgate_key_fetches_total{url="back", result="ok"}', values: 0 0 1x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="SealgateKeyFetchFails", url="down"}', value: 1}
