#!/bin/sh
# start-sentinel.sh CONFIG: runs a Redis Sentinel in the working folder.
#
# A Sentinel writes what it learns into its config file, so it gets a copy, at its first start only.
# ONESEEK_PASSWORD, if set, is what it gives to the nodes and what it asks of its own clients.
set -eu

if [ ! -e sentinel.conf ]; then
  umask 077
  cat "$1" >sentinel.conf.new
  if [ -n "${ONESEEK_PASSWORD:-}" ]; then
    quoted=\"$(printf %s "$ONESEEK_PASSWORD" | sed 's/["\\]/\\&/g')\"
    printf 'requirepass %s\n' "$quoted" >>sentinel.conf.new
    awk '$1 == "sentinel" && $2 == "monitor" { print $3 }' "$1" | while read -r name; do
      printf 'sentinel auth-pass %s %s\n' "$name" "$quoted"
    done >>sentinel.conf.new
  fi
  mv sentinel.conf.new sentinel.conf
fi
exec redis-server sentinel.conf --sentinel
