# For a Prometheus on the same machine: prometheus --config.file=prometheus/prometheus.yml
# To use a Prometheus that you already have, copy `rule_files` and the job into its configuration.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rules and the dashboards know the monitor by this job name.
  - job_name: availmon
    # Prometheus's user must be able to read this file.
    authorization: {credentials_file: ../secrets/read-token}
    static_configs:
      - targets: ["127.0.0.1:9827"]
