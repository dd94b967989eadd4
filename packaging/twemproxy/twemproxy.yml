# twemproxy in front of three oneseekd. See docs/scaling.md.
oneseek:
  listen: 0.0.0.0:6379
  redis: true
  # With a password here, clients must give it to the proxy, and the proxy gives it to the shards.
  #redis_auth: PASSWORD

  # These three and the shards' names decide where a key lives. A change strands keys, and split.py
  # follows the same rule.
  hash: crc32a
  hash_tag: "{}"
  distribution: modula

  # A dead shard's keys must fail. Sent to another shard, they would seem absent, and writes to them
  # would be lost when it came back.
  auto_eject_hosts: false
  timeout: 10000
  tcpkeepalive: true

  # HOST:PORT:WEIGHT NAME. The address is the shard's --redis-listen, and may change.
  servers:
    - shard1:6379:1 shard1
    - shard2:6379:1 shard2
    - shard3:6379:1 shard3
