apiVersion: 1
providers:
  - name: availmon
    folder: Availability
    type: file
    options:
      path: /etc/grafana/dashboards
