# `isowatch serve` listens on the host's loopback, which a container on a bridge network cannot reach. So these share
# the host's network, and each is told to listen on loopback only.
name: isowatch

services:
  prometheus:
    image: prom/prometheus:v2.42.0
    network_mode: host
    restart: unless-stopped
    command:
      - --config.file=/etc/isowatch/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
      - --web.external-url=http://127.0.0.1:9090
    volumes:
      - ./prometheus:/etc/isowatch:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.25.0
    network_mode: host
    restart: unless-stopped
    command:
      - --config.file=/etc/isowatch/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=127.0.0.1:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    volumes:
      - ./alertmanager:/etc/isowatch:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.1.0
    network_mode: host
    restart: unless-stopped
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SERVER_HTTP_PORT: '3000'
      # Anyone on this host may look, and there is no account with a default password.
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/isowatch/isolation.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/isowatch:ro

volumes:
  prometheus:
  alertmanager:
