#!/usr/bin/env bash
# Builds the image and runs it, through docker/image.sh. With Docker, port 7433 must be free.
# shellcheck source=tests/packaging/checks.sh
source "$(dirname "$0")/checks.sh"
image=$root/docker/image.sh
ENGINE=$("$image" engine)
export ENGINE IMAGE=${IMAGE:-oneseek-test}

if [[ ${1:-} != --built ]]; then
  quietly "$image" build
  trap '"$image" remove >/dev/null; clean_up' EXIT
  passed "the image builds with $ENGINE"
  if [[ $ENGINE == buildah ]]; then
    # buildah shares our network, and the daemon listens on all of it. So get an empty one.
    unshare --net sh -c 'ip link set lo up && exec "$@"' - "$0" --built
  else
    "$0" --built
  fi
  exit
fi

prints '*"Healthcheck":*"oneseek-healthcheck"*' "$image" inspect
refuses 'ONESEEK_PASSWORD*ONESEEK_NO_AUTH=true' timeout 60 "$image" run "$scratch/volume"
mkdir "$scratch/foreign"
ONESEEK_NO_AUTH=true refuses 'chown -R 7433:7433' timeout 60 "$image" run "$scratch/foreign"
passed "it explains a missing password, and a volume that it cannot write"

ONESEEK_PASSWORD=sesame start_daemon "$image" run "$scratch/volume"
prints 7433 "$image" exec id -u
quietly "$image" exec oneseek-healthcheck
refuses password "$image" exec env -u ONESEEK_PASSWORD oneseek get colour
"$image" exec oneseek set colour blue
stop_daemon
passed "it serves as its own user, is healthy, and stops cleanly on SIGTERM"

ONESEEK_NO_AUTH=true start_daemon "$image" run "$scratch/volume"
prints blue "$image" exec oneseek get colour
refuses refused "$image" exec env ONESEEK_METRICS_LISTEN=127.0.0.1:9434 oneseek-healthcheck
stop_daemon
passed "a new container on the same volume has the key"
