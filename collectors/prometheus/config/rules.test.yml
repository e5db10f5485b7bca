# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 5s
group_eval_order: [proofload-records, proofload-alerts]

tests:
  - name: one variant fails a quarter of its requests, and the other none
    interval: 1s
    input_series:
      - {
          series: 'proofload_requests_total{run="r", scenario="s", variant="bad", outcome="ok"}',
          values: 0+96x40 stale,
        }
      - {
          series: 'proofload_requests_total{run="r", scenario="s", variant="bad", outcome="failed"}',
          values: 0+24x40 stale,
        }
      - {
          series: 'proofload_requests_total{run="r", scenario="s", variant="bad", outcome="dropped"}',
          values: 0+8x40 stale,
        }
      - {
          series: 'proofload_requests_total{run="r", scenario="s", variant="good", outcome="ok"}',
          values: 0+64x40 stale,
        }
      - {
          series: 'proofload_requests_total{run="r", scenario="s", variant="good", outcome="failed"}',
          values: 0x40 stale,
        }
    promql_expr_test:
      - expr: round(variant:proofload_requests:rate10s, 0.25)
        eval_time: 20s
        exp_samples:
          - { labels: '{run="r", scenario="s", variant="bad"}', value: 128 }
          - { labels: '{run="r", scenario="s", variant="good"}', value: 64 }
      - expr: round(100 * variant:proofload_errors_per_request:ratio_rate10s)
        eval_time: 20s
        exp_samples:
          - { labels: '{run="r", scenario="s", variant="bad"}', value: 25 }
          - { labels: '{run="r", scenario="s", variant="good"}', value: 0 }
    alert_rule_test:
      - { alertname: ProofloadRequestsFailing, eval_time: 10s, exp_alerts: [] }
      - alertname: ProofloadRequestsFailing
        eval_time: 30s
        exp_alerts:
          - exp_labels: { severity: warning, run: r, scenario: s, variant: bad }
            exp_annotations: { summary: 25% of the requests to bad are failing. }
      # It ends with the run.
      - { alertname: ProofloadRequestsFailing, eval_time: 60s, exp_alerts: [] }

  - name: percentiles come from the buckets of all streams together
    interval: 1s
    input_series:
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="a", le="0.1"}',
          values: 0+50x20,
        }
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="a", le="0.2"}',
          values: 0+50x20,
        }
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="a", le="+Inf"}',
          values: 0+50x20,
        }
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="b", le="0.1"}',
          values: 0x20,
        }
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="b", le="0.2"}',
          values: 0+50x20,
        }
      - {
          series: 'proofload_request_duration_seconds_bucket{run="r", scenario="s", variant="v", stream="b", le="+Inf"}',
          values: 0+50x20,
        }
    promql_expr_test:
      - expr: round(1000 * variant:proofload_request_duration_seconds:p50_10s)
        eval_time: 20s
        exp_samples: [{ labels: '{run="r", scenario="s", variant="v"}', value: 100 }]
      - expr: round(1000 * variant:proofload_request_duration_seconds:p99_10s)
        eval_time: 20s
        exp_samples: [{ labels: '{run="r", scenario="s", variant="v"}', value: 198 }]

  - name: a generator that is busy but on time raises no alert
    interval: 1s
    input_series:
      - { series: 'proofload_generator_busy_ratio{run="late"}', values: 0.99x30 }
      - { series: 'proofload_generator_lateness_seconds{run="late"}', values: 0.2x30 }
      - { series: 'proofload_generator_busy_ratio{run="punctual"}', values: 0.99x30 }
      - { series: 'proofload_generator_lateness_seconds{run="punctual"}', values: 0.001x30 }
    alert_rule_test:
      - alertname: ProofloadGeneratorBehind
        eval_time: 20s
        exp_alerts:
          - exp_labels: { severity: warning, run: late }
            exp_annotations:
              summary: The generator of run late cannot keep its schedule. Lower the rate, or add threads.

  - name: a server that stays blocked or down raises an alert, and one pause does not
    interval: 1s
    input_series:
      - {
          series: 'nodejs_event_loop_delay_seconds{run="r", variant="v", source="target"}',
          values: 0.3x40,
        }
      - {
          series: 'nodejs_event_loop_delay_seconds{run="r", variant="v", source="origin"}',
          values: 0x33 0.3x6,
        }
      - { series: 'up{job="proofload-target", source="target"}', values: 0x40 }
      - { series: 'up{job="proofload-target", source="origin"}', values: 1x40 }
    alert_rule_test:
      - alertname: ProofloadEventLoopBlocked
        eval_time: 40s
        exp_alerts:
          - exp_labels: { severity: warning, run: r, variant: v, source: target }
            exp_annotations: { summary: The target of v is held up for over 100 ms at a time. }
      - alertname: ProofloadTargetDown
        eval_time: 40s
        exp_alerts:
          - exp_labels: { severity: critical, job: proofload-target, source: target }
            exp_annotations: { summary: The standing target does not answer. }
