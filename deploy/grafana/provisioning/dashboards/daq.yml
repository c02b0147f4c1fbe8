apiVersion: 1
providers:
  - name: daq
    type: file
    options:
      path: /etc/grafana/dashboards
