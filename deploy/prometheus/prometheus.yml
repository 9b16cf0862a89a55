global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # The rules and the dashboards know the monitor by this job name.
  - job_name: availmon
    authorization: {credentials_file: /run/secrets/availmon-read-token}
    # In the Compose stack this name stands for every process, whatever its role.
    dns_sd_configs:
      - names: [availmon]
        type: A
        port: 9827
        refresh_interval: 15s
