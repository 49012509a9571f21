# Alert rules for the gateway's /metrics. Name this file under rule_files in prometheus.yml.
groups:
  - name: sealgate
    rules:
      - alert: SealgateCertificateExpiresSoon
        expr: 7 * 86400 <= sealgate_certificate_expiry_timestamp_seconds{role!="crl"} - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: A certificate in {{ $labels.file }} expires within 30 days
          description: Renew or remove {{ $labels.subject }}.

      - alert: SealgateCertificateExpires
        expr: sealgate_certificate_expiry_timestamp_seconds{role!="crl"} - time() < 7 * 86400
        labels: {severity: critical}
        annotations:
          summary: A certificate in {{ $labels.file }} has expired, or will within 7 days
          description: Renew or remove {{ $labels.subject }} now.

      # Most CRLs last only days, so the notice is shorter.
      - alert: SealgateCRLExpires
        expr: sealgate_certificate_expiry_timestamp_seconds{role="crl"} - time() < 12 * 3600
        labels: {severity: critical}
        annotations:
          summary: A CRL in {{ $labels.file }} has expired, or will within 12 hours
          description: Replace it with the current CRL of {{ $labels.subject }}.

      - alert: SealgateReloadFailed
        expr: sealgate_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: What {{ $labels.instance }} runs is not what its files say
          description: A restart would fail too. Run sealgate check, mend the file that it names, and reload.

      - alert: SealgateStoreDown
        expr: sealgate_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The store of {{ $labels.instance }} is down, full or read-only
          description: Routes that need it answer 503. The gateway goes on by itself once the store is back.

      - alert: SealgateRecordingStopped
        expr: sealgate_recording_stopped == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has stopped recording"
          description: The store has lost records, a clock is wrong, or the evidence log is damaged. /readyz says which, and what to do.

      - alert: SealgateUnknownOutcome
        expr: increase(sealgate_unknown_outcomes_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A request on {{ $labels.route }} was sent, and its outcome is unknown
          description: Find the log line whose delivery is unknown, and ask the upstream whether it acted.

      # This also finds the requests that were in flight when a gateway died.
      - alert: SealgateUnknownDeliveries
        expr: max without (instance) (sealgate_recent_unknown_deliveries) > 0
        labels: {severity: warning}
        annotations:
          summary: The store has deliveries of the last hour whose outcome is unknown
          description: Ask the upstream whether it acted on each.

      # Requests that match no route are left out, since scanners send those all day.
      - alert: SealgateRefusals
        expr: >
          sum by (job, listener, route) (rate(sealgate_requests_total{outcome=~"refused|reported", route!=""}[15m]))
          / sum by (job, listener, route) (rate(sealgate_requests_total[15m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of the requests on {{ $labels.route }} are refused
          description: In the log, claimed_signer says whose they are, and reason and detail say why.

      - alert: SealgateFailures
        expr: >
          sum by (job, listener, route) (rate(sealgate_requests_total{outcome="failed"}[5m]))
          / sum by (job, listener, route) (rate(sealgate_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of the requests on {{ $labels.route }} fail
          description: The fault is the gateway's or the upstream's. The log's error says what it is.

      - alert: SealgateKeyFetchFails
        expr: >
          increase(sealgate_key_fetches_total{result="failed"}[10m]) > 0
          unless ignoring (result) increase(sealgate_key_fetches_total{result="ok"}[10m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The keys at {{ $labels.url }} cannot be fetched
          description: The last keys serve for an hour, and then their routes answer 503. The log has the cause.

      - alert: SealgateEvidenceTaskFails
        expr: increase(sealgate_evidence_task_failures_total[5m]) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.task }} task of the evidence log keeps failing
          description: Messages are still recorded. The task is tried each minute, and the log has the cause.

      - alert: SealgateTokenFetchFails
        expr: >
          increase(sealgate_token_fetches_total{result="failed"}[10m]) > 0
          unless ignoring (result) increase(sealgate_token_fetches_total{result="ok"}[10m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The client {{ $labels.client_id }} gets no access token
          description: Once its token has run out, its routes answer 503. The log has the server's error code.
