apiVersion: 1
providers:
  - name: Statorwatch
    folder: Statorwatch
    type: file
    options:
      path: /etc/statorwatch/dashboards
