route:
  receiver: team
  # One notification for each finding, so that each has its own link.
  group_by: [alertname, history, fingerprint]
  group_wait: 10s
  group_interval: 5m
  repeat_interval: 4h

receivers:
  # Put your own receiver here. An alert's link is its `finding_url` annotation.
  - name: team
    webhook_configs:
      - url: http://127.0.0.1:5001/
