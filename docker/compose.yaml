# One server, and Prometheus to watch it.
#   ONESEEK_PASSWORD=... docker compose -f docker/compose.yaml up
name: oneseek

services:
  oneseek:
    image: oneseek
    build: {context: .., dockerfile: docker/Dockerfile}
    environment:
      ONESEEK_PASSWORD: ${ONESEEK_PASSWORD:?set it to the password that clients must give}
      ONESEEK_REDIS_LISTEN: 0.0.0.0:6379
      ONESEEK_METRICS_LISTEN: 0.0.0.0:9433
    ports: ["127.0.0.1:7433:7433", "127.0.0.1:6379:6379"]
    volumes: ["data:/data"]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 1m
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus.yml:/etc/prometheus/prometheus.yml:ro", "metrics:/prometheus"]
    restart: unless-stopped

volumes:
  data:
  metrics:
