# Use this in place of prometheus.yml to scrape each process in four parts. See docs/metrics.md#shards.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: availmon
    authorization: {credentials_file: /run/secrets/availmon-read-token}
    params:
      shards: ["4"]
    # The rules know the label `shard` by this name. An `ingest` process is needed under shard 0 alone.
    static_configs:
      - {labels: {shard: "0"}, targets: &processes ["availmon:9827"]}
      - {labels: {shard: "1"}, targets: *processes}
      - {labels: {shard: "2"}, targets: *processes}
      - {labels: {shard: "3"}, targets: *processes}
    relabel_configs:
      - {source_labels: [shard], target_label: __param_shard}
