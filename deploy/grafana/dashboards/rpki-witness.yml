apiVersion: 1
providers:
  - name: rpki-witness
    type: file
    folder: RPKI
    options:
      path: /etc/grafana/dashboards
