# As packaging/twemproxy/twemproxy.yml, which explains each setting, but each shard's address is a
# port of HAProxy.
oneseek:
  listen: 0.0.0.0:6379
  redis: true
  hash: crc32a
  hash_tag: "{}"
  distribution: modula
  auto_eject_hosts: false
  timeout: 10000
  tcpkeepalive: true
  servers:
    - 10.74.34.201:6381:1 shard1
    - 10.74.34.201:6382:1 shard2
