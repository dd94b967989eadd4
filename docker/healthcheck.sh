#!/bin/bash
# Asks /healthz, which unlike the data ports needs neither the password nor a certificate.
set -euo pipefail
address=${ONESEEK_METRICS_LISTEN:-off}
[[ $address != off ]] || exec oneseek ping

host=${address%:*}
exec 3<>"/dev/tcp/${host//[][]/}/${address##*:}"
printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3
response=$(cat <&3)
echo "${response#*$'\r\n\r\n'}"
[[ $response == HTTP/1.?" 200 "* ]]
