# Runs send their metrics by remote write. Only the stack's own standing target is scraped.
global:
  scrape_interval: 1s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: proofload-target
    # These labels let the dashboards choose it as they choose a run.
    static_configs:
      - targets: ["target:9464"]
        labels: { run: "0-standing", scenario: serve, variant: standing, source: target }
      - targets: ["target:9465"]
        labels: { run: "0-standing", scenario: serve, variant: standing, source: origin }
