# Two shards of three nodes each, which Redis clients reach at 127.0.0.1:6379. twemproxy picks the
# shard, HAProxy finds its primary, and the Sentinels replace one that fails. See docs/scaling.md.
#   docker compose -f docker/compose.sharded-failover.yaml up
# The addresses are fixed, because Sentinels and replicas remember them.
name: oneseek-sharded-failover

x-settings: &settings
  ONESEEK_REDIS_LISTEN: 0.0.0.0:6379
  ONESEEK_MIN_REPLICAS: "1"
  # Only twemproxy can be reached from outside the shards' network.
  ONESEEK_NO_AUTH: "true"

x-node: &node
  build: {context: .., dockerfile: docker/Dockerfile}
  environment: *settings
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 1m
  restart: unless-stopped

x-sentinel: &sentinel
  image: redis:7.0
  user: redis
  working_dir: /data
  command: [sh, /etc/sentinel/start.sh, /etc/sentinel/sentinel.conf]
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

# ONESEEK_REPLICA_OF is only a node's first role. After a failover, each remembers its own.
services:
  shard1a:
    <<: *node
    networks: {shards: {ipv4_address: 10.74.34.11}}
    volumes: ["shard1a:/data"]
  shard1b:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.34.11:6379"}
    networks: {shards: {ipv4_address: 10.74.34.12}}
    volumes: ["shard1b:/data"]
  shard1c:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.34.11:6379"}
    networks: {shards: {ipv4_address: 10.74.34.13}}
    volumes: ["shard1c:/data"]

  shard2a:
    <<: *node
    networks: {shards: {ipv4_address: 10.74.34.21}}
    volumes: ["shard2a:/data"]
  shard2b:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.34.21:6379"}
    networks: {shards: {ipv4_address: 10.74.34.22}}
    volumes: ["shard2b:/data"]
  shard2c:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.34.21:6379"}
    networks: {shards: {ipv4_address: 10.74.34.23}}
    volumes: ["shard2c:/data"]

  sentinel1:
    <<: *sentinel
    networks: {shards: {ipv4_address: 10.74.34.101}}
    volumes:
      - sentinel1:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./sharded-failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro
  sentinel2:
    <<: *sentinel
    networks: {shards: {ipv4_address: 10.74.34.102}}
    volumes:
      - sentinel2:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./sharded-failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro
  sentinel3:
    <<: *sentinel
    networks: {shards: {ipv4_address: 10.74.34.103}}
    volumes:
      - sentinel3:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./sharded-failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro

  haproxy:
    image: haproxy:2.6
    command: [haproxy, -db, -f, /usr/local/etc/haproxy/haproxy.cfg]
    networks: {shards: {ipv4_address: 10.74.34.201}}
    volumes: ["./sharded-failover/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped

  twemproxy:
    build: {context: .., dockerfile: docker/twemproxy.Dockerfile}
    networks: {default: {}, shards: {ipv4_address: 10.74.34.202}}
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["./sharded-failover/twemproxy.yml:/etc/nutcracker/nutcracker.yml:ro"]
    tmpfs: [/tmp]
    # As process 1, twemproxy would ignore SIGTERM.
    init: true
    restart: unless-stopped

networks:
  shards:
    internal: true
    ipam: {config: [{subnet: 10.74.34.0/24}]}

volumes:
  shard1a:
  shard1b:
  shard1c:
  shard2a:
  shard2b:
  shard2c:
  sentinel1:
  sentinel2:
  sentinel3:
