# A primary, two replicas and three Sentinels. See docs/failover.md.
#   ONESEEK_PASSWORD=... docker compose -f docker/compose.failover.yaml up
# The addresses are fixed, because Sentinels and replicas remember them.
name: oneseek-failover

x-settings: &settings
  ONESEEK_PASSWORD: ${ONESEEK_PASSWORD:?set it to the password that clients must give}
  ONESEEK_REDIS_LISTEN: 0.0.0.0:6379
  ONESEEK_MIN_REPLICAS: "1"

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
  environment:
    ONESEEK_PASSWORD: ${ONESEEK_PASSWORD:?set it to the password that clients must give}
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

# ONESEEK_REPLICA_OF is only a node's first role. After a failover, each remembers its own.
services:
  node1:
    <<: *node
    networks: {nodes: {ipv4_address: 10.74.33.11}}
    volumes: ["node1:/data"]
  node2:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.33.11:6379"}
    networks: {nodes: {ipv4_address: 10.74.33.12}}
    volumes: ["node2:/data"]
  node3:
    <<: *node
    environment: {<<: *settings, ONESEEK_REPLICA_OF: "10.74.33.11:6379"}
    networks: {nodes: {ipv4_address: 10.74.33.13}}
    volumes: ["node3:/data"]

  sentinel1:
    <<: *sentinel
    networks: {nodes: {ipv4_address: 10.74.33.101}}
    volumes:
      - sentinel1:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro
  sentinel2:
    <<: *sentinel
    networks: {nodes: {ipv4_address: 10.74.33.102}}
    volumes:
      - sentinel2:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro
  sentinel3:
    <<: *sentinel
    networks: {nodes: {ipv4_address: 10.74.33.103}}
    volumes:
      - sentinel3:/data
      - ./start-sentinel.sh:/etc/sentinel/start.sh:ro
      - ./failover/sentinel.conf:/etc/sentinel/sentinel.conf:ro

networks:
  nodes:
    ipam: {config: [{subnet: 10.74.33.0/24}]}

volumes:
  node1:
  node2:
  node3:
  sentinel1:
  sentinel2:
  sentinel3:
