apiVersion: 1

providers:
  - name: Gaugeway
    folder: Gaugeway
    type: file
    options:
      path: /usr/share/gaugeway/grafana/dashboards
