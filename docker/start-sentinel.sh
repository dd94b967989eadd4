#!/bin/sh
# start-sentinel.sh CONFIG: runs a Redis Sentinel in the working folder.
#
# A Sentinel writes what it learns into its config file, so it gets a copy, at its first start only.
# ONESEEK_PASSWORD, if set, is what it gives to the nodes and what it asks of its own clients.
set -eu

# Sentinel saves this password without quotes, and could then not start again.
case ${ONESEEK_PASSWORD:-} in *[[:space:]\"\'\\]*)
  echo "start-sentinel.sh: ONESEEK_PASSWORD must have no space, quote or backslash" >&2
  exit 2
  ;;
esac

if [ ! -e sentinel.conf ]; then
  umask 077
  cat "$1" >sentinel.conf.new
  if [ -n "${ONESEEK_PASSWORD:-}" ]; then
    printf 'requirepass %s\n' "$ONESEEK_PASSWORD" >>sentinel.conf.new
    awk '$1 == "sentinel" && $2 == "monitor" { print $3 }' "$1" | while read -r name; do
      printf 'sentinel auth-pass %s %s\n' "$name" "$ONESEEK_PASSWORD"
    done >>sentinel.conf.new
  fi
  mv sentinel.conf.new sentinel.conf
fi
exec redis-server sentinel.conf --sentinel
