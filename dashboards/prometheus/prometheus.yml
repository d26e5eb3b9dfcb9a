global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ['127.0.0.1:9093']

scrape_configs:
  # The rules and the dashboards look for this job name.
  - job_name: isowatch
    static_configs:
      # Every `isowatch serve`, or `isowatch run --metrics-port`.
      - targets: ['127.0.0.1:9464']
