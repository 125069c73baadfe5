# InfluxDB 2 and Grafana. Run ./make-secrets.sh first; docs/grafana.md has the rest.
name: gaugeway

services:
  influxdb:
    image: influxdb:2.9.1
    restart: unless-stopped
    ports:
      - "${INFLUXDB_ADDRESS:-127.0.0.1}:8086:8086"
    environment:
      INFLUXD_REPORTING_DISABLED: "true"
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /run/secrets/influxdb-admin-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /run/secrets/influxdb-admin-token
      # Gaugeway's defaults.
      DOCKER_INFLUXDB_INIT_ORG: ibattery
      DOCKER_INFLUXDB_INIT_BUCKET: telemetry
    # They keep their owner and mode, and the image reads them while it is still root.
    secrets: [influxdb-admin-password, influxdb-admin-token, grafana-admin-password]
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
      - grafana-secrets:/grafana-secrets
      - ./influxdb/first-start.sh:/docker-entrypoint-initdb.d/gaugeway.sh:ro
      - ./influxdb/new-token.sh:/usr/local/bin/new-token:ro
    healthcheck:
      # The first start is on another port, so this passes only once that is over.
      test: [CMD, curl, -fsS, "http://localhost:8086/health"]
      interval: 10s
      start_period: 3m
    security_opt: ["no-new-privileges:true"]
    logging: {driver: local}

  grafana:
    image: grafana/grafana:12.4.11
    restart: unless-stopped
    depends_on:
      influxdb: {condition: service_healthy}
    ports:
      - "${GRAFANA_ADDRESS:-127.0.0.1}:3000:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /grafana-secrets/admin-password
      GF_SECURITY_SECRET_KEY__FILE: /grafana-secrets/secret-key
      GF_GAUGEWAY_URL: http://influxdb:8086
      GF_GAUGEWAY_BUCKET: telemetry
      GF_GAUGEWAY_AUTHORIZATION__FILE: /grafana-secrets/authorization
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/gaugeway/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    volumes:
      - grafana-data:/var/lib/grafana
      - grafana-secrets:/grafana-secrets:ro
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/usr/share/gaugeway/grafana/dashboards:ro
    healthcheck:
      test: [CMD, curl, -fsS, "http://localhost:3000/api/health"]
      interval: 10s
      start_period: 3m
    security_opt: ["no-new-privileges:true"]
    logging: {driver: local}

secrets:
  influxdb-admin-password: {file: ./secrets/influxdb-admin-password}
  influxdb-admin-token: {file: ./secrets/influxdb-admin-token}
  grafana-admin-password: {file: ./secrets/grafana-admin-password}

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
  grafana-secrets:
