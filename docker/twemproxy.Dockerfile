# The proxy of the sharded Compose files. Mount its config at /etc/nutcracker/nutcracker.yml.
ARG BASE=debian:bookworm-slim
FROM $BASE
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends nutcracker \
 && rm -rf /var/lib/apt/lists/*
USER nutcracker
EXPOSE 6379
CMD ["/usr/sbin/nutcracker", "--conf-file=/etc/nutcracker/nutcracker.yml", "--output=", \
     "--pid-file=/tmp/nutcracker.pid", "--stats-addr=127.0.0.1"]
