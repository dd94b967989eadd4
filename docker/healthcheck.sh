#!/bin/bash
# Asks /healthz, which unlike the data ports needs neither the password nor a certificate.
set -euo pipefail

# first_address tcp|unix LIST: prints the first address of that kind, if there is one.
first_address() {
  local address addresses kind
  IFS=, read -r -a addresses <<<"$2"
  for address in "${addresses[@]}"; do
    read -r address <<<"$address"
    [[ $address == unix:*[!0-9]* ]] && kind=unix || kind=tcp
    if [[ $kind == "$1" && $address != off ]]; then
      echo "$address"
      return
    fi
  done
}

# Bash can speak HTTP only over TCP.
address=$(first_address tcp "${ONESEEK_METRICS_LISTEN:-}")
if [[ -z $address ]]; then
  socket=$(first_address unix "${ONESEEK_LISTEN:-}")
  [[ -z $socket ]] || export ONESEEK_SERVER=${ONESEEK_SERVER:-$socket}
  exec oneseek ping
fi

host=${address%:*}
exec 3<>"/dev/tcp/${host//[][]/}/${address##*:}"
printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3
response=$(cat <&3)
echo "${response#*$'\r\n\r\n'}"
[[ $response == HTTP/1.?" 200 "* ]]
