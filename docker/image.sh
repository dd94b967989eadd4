#!/usr/bin/env bash
# Builds and runs the image: with Docker where an engine answers, and otherwise with buildah, which
# needs root and shares this machine's network.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
name=${IMAGE:-oneseek}
user=7433:7433

usage() {
  cat >&2 <<END
usage: image.sh build                 build the image
       image.sh run FOLDER [FLAG...]  serve FOLDER in the foreground, with the ONESEEK_ variables
       image.sh exec COMMAND...       run a command in that container, such as: oneseek ping
       image.sh inspect               print the image's description, as JSON
       image.sh remove                remove the image
       image.sh engine                print docker or buildah
variables: IMAGE        the name of the image and of its container [oneseek]
           ENGINE       docker or buildah [detected]
           BASE         the base image [Debian's; for buildah, one made from DEBIAN_ROOT]
           DEBIAN_ROOT  a folder that debian-base.sh makes if it is absent [.cache/debian-base]
END
  exit 2
}

detect_engine() {
  if docker info &>/dev/null; then
    echo docker
  elif command -v buildah >/dev/null; then
    echo buildah
  else
    echo "image.sh: start a Docker engine, or install buildah, debootstrap and procps" >&2
    return 1
  fi
}

docker_build() {
  docker build ${BASE:+--build-arg "BASE=$BASE"} -f "$root/docker/Dockerfile" -t "$name" "$root"
}

docker_give() { docker run --rm --user 0 -v "$1:/data" --entrypoint chown "$name" "$user" /data; }

docker_run() {
  exec docker run --rm --name "$name" -p 127.0.0.1:7433:7433 -v "$1:/data" "${variables[@]}" \
    "$name" "${@:2}"
}

docker_exec() { docker exec -i "$name" "$@"; }
docker_inspect() { docker image inspect "$name"; }
docker_remove() { docker image rm "$name"; }

buildah_build() {
  if [[ -z ${BASE:-} ]]; then
    local folder=${DEBIAN_ROOT:-$root/.cache/debian-base} container
    "$root/docker/debian-base.sh" "$folder"
    container=$(buildah from scratch)
    buildah copy --quiet "$container" "$folder" /
    BASE=$(buildah commit --quiet --rm --format docker "$container")
    trap 'buildah rmi "$BASE" >/dev/null' EXIT
  fi
  buildah bud --pull-never --format docker --build-arg "BASE=$BASE" \
    -f "$root/docker/Dockerfile" -t "$name" "$root"
}

buildah_give() { chown "$user" "$1"; }

last_descendant() {
  local child
  if child=$(pgrep --oldest --parent "$1"); then last_descendant "$child"; else echo "$1"; fi
}

buildah_run() {
  local status=0
  buildah from --quiet --pull-never --name "$name" "$name" >/dev/null
  trap 'buildah rm "$name" >/dev/null' EXIT
  # buildah would mount a volume of its own over the folder, and delete it with the container. The
  # variables are set here so that `exec` gets them too, as in Docker.
  buildah config --volume /data- "${variables[@]}" "$name"
  # buildah turns any signal into SIGKILL, so it must get none, from the terminal either.
  setsid buildah run -v "$1:/data" "$name" -- oneseekd "${@:2}" &
  trap 'kill -TERM "$(last_descendant $!)"' TERM INT
  # A signal ends the wait before the daemon has stopped.
  while kill -0 $! 2>/dev/null; do wait $! || true; done
  wait $! || status=$?
  return $status
}

buildah_exec() { buildah run "$name" -- "$@"; }
buildah_inspect() { buildah inspect --type image "$name"; }
buildah_remove() { buildah rmi "$name"; }

run() {
  (($#)) || usage
  local folder variable variables=()
  folder=$(realpath -m "$1")
  if [[ ! -e $folder ]]; then
    mkdir -p "$folder"
    "${engine}_give" "$folder"
  fi
  # By name only, which keeps the password out of the process list.
  for variable in "${!ONESEEK_@}"; do variables+=(--env "$variable"); done
  "${engine}_run" "$folder" "${@:2}"
}

[[ ${1:-} =~ ^(build|run|exec|inspect|remove|engine)$ && ${ENGINE:-} =~ ^(docker|buildah)?$ ]] ||
  usage
engine=${ENGINE:-$(detect_engine)}
# These two work without a container runtime and inside another container.
export BUILDAH_ISOLATION=${BUILDAH_ISOLATION:-chroot} STORAGE_DRIVER=${STORAGE_DRIVER:-vfs}

case $1 in
  run) run "${@:2}" ;;
  engine) echo "$engine" ;;
  *) "${engine}_$1" "${@:2}" ;;
esac
