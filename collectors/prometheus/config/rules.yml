# Runs are short and send every second, so the windows are short too.
groups:
  - name: proofload-records
    rules:
      - record: variant:proofload_requests:rate10s
        expr: sum by (run, scenario, variant) (rate(proofload_requests_total[10s]))
      - record: variant:proofload_errors_per_request:ratio_rate10s
        expr: |
          sum by (run, scenario, variant) (rate(proofload_requests_total{outcome!="ok"}[10s]))
          / (sum by (run, scenario, variant) (rate(proofload_requests_total[10s])) > 0)
      - record: variant:proofload_request_duration_seconds:p50_10s
        expr: |
          histogram_quantile(0.5,
            sum by (le, run, scenario, variant) (rate(proofload_request_duration_seconds_bucket[10s])))
      - record: variant:proofload_request_duration_seconds:p99_10s
        expr: |
          histogram_quantile(0.99,
            sum by (le, run, scenario, variant) (rate(proofload_request_duration_seconds_bucket[10s])))

  - name: proofload-alerts
    rules:
      - alert: ProofloadRequestsFailing
        expr: variant:proofload_errors_per_request:ratio_rate10s > 0.05
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests to {{ $labels.variant }} are failing."
      - alert: ProofloadGeneratorBehind
        expr: proofload_generator_busy_ratio > 0.9 and proofload_generator_lateness_seconds > 0.05
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: "The generator of run {{ $labels.run }} cannot keep its schedule. Lower the rate, or add threads."
      - alert: ProofloadEventLoopBlocked
        expr: nodejs_event_loop_delay_seconds{run!=""} > 0.1
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.source }} of {{ $labels.variant }} is held up for over 100 ms at a time."
      - alert: ProofloadTargetDown
        expr: up{job="proofload-target"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The standing {{ $labels.source }} does not answer."
