# shellcheck shell=bash
# What the scripts in this folder share: a scratch folder, checks, and a daemon in the background.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
scratch=$(mktemp -d)
# The programs would read these.
unset "${!ONESEEK_@}"
export DEBIAN_ROOT=${DEBIAN_ROOT:-$root/.cache/debian-base}

daemon=
clean_up() {
  if [[ -n $daemon ]]; then
    kill "$daemon" || true
    wait "$daemon" || true
  fi
  rm -rf --one-file-system "$scratch"
}
trap clean_up EXIT

passed() { echo "ok: $*"; }

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# prints PATTERN COMMAND...: the command succeeds, and its whole output matches the glob.
prints() {
  local output
  output=$("${@:2}") || fail "${*:2} exited with $?"
  # shellcheck disable=SC2053
  [[ $output == $1 ]] || fail "${*:2} printed '$output' and not '$1'"
}

# refuses PATTERN COMMAND...: the command fails, with a message that holds the glob.
refuses() {
  local output
  ! output=$("${@:2}" 2>&1) || fail "${*:2} succeeded"
  [[ $output == *$1* ]] || fail "${*:2} said '$output' and not '$1'"
}

# quietly COMMAND...: shows the output only if the command fails.
quietly() {
  "$@" &>"$scratch/output" || fail "$*: $(<"$scratch/output")"
}

# start_daemon COMMAND...: returns once it is ready, with the native port in `address`, and what it
# has said in `startup_log`.
start_daemon() {
  local line
  startup_log=
  rm -f "$scratch/log"
  mkfifo "$scratch/log"
  "$@" 2>"$scratch/log" &
  daemon=$!
  exec {daemon_log}<"$scratch/log"
  while read -r -t 600 -u "$daemon_log" line; do
    startup_log+=$line$'\n'
    # shellcheck disable=SC2034
    [[ $line =~ listening\ on\ ([^ ]+)\ \(native ]] && address=${BASH_REMATCH[1]}
    [[ $line == *"is ready"* ]] && return
  done
  fail "$* did not get ready: $startup_log"
}

stop_daemon() {
  local stopping=$daemon
  daemon=
  kill -TERM "$stopping"
  wait "$stopping" || fail "the daemon exited with $? on SIGTERM"
  prints '*stopped*' cat <&"$daemon_log"
  exec {daemon_log}<&-
}

# As in a crash.
kill_daemon() {
  kill -KILL "$daemon"
  wait "$daemon" 2>/dev/null || true
  daemon=
  exec {daemon_log}<&-
}
