# For the cluster's Prometheus. It scrapes pods, not the Service, so that workers are seen too.
scrape_configs:
  - job_name: availmon
    scrape_interval: 15s
    # Mount the secret `availmon` in Prometheus's pod, at this folder.
    authorization: {credentials_file: /etc/prometheus/secrets/availmon/AVAILMON_READ_TOKEN}
    kubernetes_sd_configs:
      - role: pod
        selectors:
          - {role: pod, label: app.kubernetes.io/name=availmon}
    relabel_configs:
      - {source_labels: [__meta_kubernetes_pod_container_port_name], regex: http, action: keep}
      - {source_labels: [__meta_kubernetes_pod_name], target_label: instance}
