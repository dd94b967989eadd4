# Three shards behind twemproxy, which Redis clients reach at 127.0.0.1:6379.
#   docker compose -f docker/compose.sharded.yaml up
name: oneseek-sharded

x-shard: &shard
  build: {context: .., dockerfile: docker/Dockerfile}
  environment:
    ONESEEK_REDIS_LISTEN: 0.0.0.0:6379
    # Only the proxy can reach the shards' network. docs/scaling.md shows how to add a password.
    ONESEEK_NO_AUTH: "true"
  networks: [shards]
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 1m
  restart: unless-stopped

services:
  shard1: {<<: *shard, volumes: ["shard1:/data"]}
  shard2: {<<: *shard, volumes: ["shard2:/data"]}
  shard3: {<<: *shard, volumes: ["shard3:/data"]}

  twemproxy:
    build: {context: .., dockerfile: docker/twemproxy.Dockerfile}
    depends_on:
      shard1: {condition: service_healthy}
      shard2: {condition: service_healthy}
      shard3: {condition: service_healthy}
    networks: [default, shards]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["../packaging/twemproxy/twemproxy.yml:/etc/nutcracker/nutcracker.yml:ro"]
    # As process 1, twemproxy would ignore SIGTERM.
    init: true
    restart: unless-stopped

networks:
  shards: {internal: true}

volumes:
  shard1:
  shard2:
  shard3:
