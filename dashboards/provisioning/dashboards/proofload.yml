apiVersion: 1

providers:
  - name: proofload
    type: file
    options:
      path: /etc/grafana/dashboards
