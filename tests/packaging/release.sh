#!/usr/bin/env bash
# usage: release.sh [BUILD_FOLDER]
# Shows that what users have from the first release still works: its CLI, its libraries, programs
# written for it, and its files. The new side is the finished build in the folder, or is built.
# shellcheck source=tests/packaging/checks.sh
source "$(dirname "$0")/checks.sh"
# shellcheck source=tests/packaging/release/commands.sh
source "$root/tests/packaging/release/commands.sh"

commit=5ab04da566ee396939404f2eb4ab2dbd96b9a518
old=$root/.cache/release/$commit
new=$scratch/new
records=$scratch/records.jsonl

install_release() {
  git -C "$root" cat-file -e "$commit" || fail "this clone lacks $commit; run git fetch --unshallow"
  mkdir "$scratch/source"
  git -C "$root" archive "$commit" | tar -x -C "$scratch/source"
  quietly cmake -S "$scratch/source" -B "$scratch/build" -G Ninja -DONESEEK_WERROR=OFF
  quietly cmake --build "$scratch/build" --parallel "$(nproc)"
  # An interrupted run must not leave something that looks finished.
  quietly cmake --install "$scratch/build" --prefix "$old.partial"
  mv "$old.partial" "$old"
}

# numbered FIRST LAST WORD: records as `export` writes them.
numbered() { seq "$1" "$2" | sed "s/.*/{\"key\":\"key:&\",\"value\":\"$3 &\"}/"; }

# serve PREFIX STORE [FLAG...]
serve() {
  start_daemon "$1/bin/oneseekd" --dir "$scratch/$2" --listen 127.0.0.1:0 "${@:3}"
}

# The CLI in the folder `bin`.
cli() { "$bin/oneseek" -s "$address" --timeout 2m "$@"; }

# exports FILE COMMAND...: the CLI with these options exports just the records in the file.
exports() {
  "${@:2}" export >"$scratch/exported" || fail "${*:2} export exited with $?"
  quietly diff <(LC_ALL=C sort "$1") <(LC_ALL=C sort "$scratch/exported")
}

# build_programs PREFIX NAME
build_programs() {
  quietly cmake -S "$root/tests/packaging/release" -B "$scratch/$2" -G Ninja \
    -DCMAKE_PREFIX_PATH="$1"
  quietly grep "^oneseek_DIR:PATH=$1/" "$scratch/$2/CMakeCache.txt"
  quietly cmake --build "$scratch/$2" --parallel "$(nproc)"
}

check_commands() {
  local side
  for side in old new; do
    bin=${!side}/bin
    serve "$new" "$side-cli-store"
    every_command
    stop_daemon
    passed "the $side CLI gives the released result of every command against the new daemon"
  done
}

check_client_library() {
  local side certificate=$scratch/certificate.pem key=$scratch/key.pem
  quietly openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 \
    -subj /CN=localhost -keyout "$key" -out "$certificate"
  for side in old new; do
    ONESEEK_PASSWORD=sesame serve "$new" "$side-library-store" \
      --tls-cert "$certificate" --tls-key "$key" --tls-ca "$certificate"
    quietly "$scratch/$side-programs/all_of_client" "$address" sesame "$certificate" "$key" \
      "$scratch/library.snapshot"
    stop_daemon
    passed "the $side client library makes every kind of request to the new daemon"
  done
}

# read_snapshots PROGRAMS FILE...
read_snapshots() {
  local file
  for file in "${@:2}"; do
    quietly "$scratch/$1/all_of_snapshot" "$scratch/$file.snapshot" "$scratch/members.snapshot"
  done
}

check_snapshots() {
  local side
  for side in old new; do
    bin=${!side}/bin
    quietly "$bin/oneseek" build "$records" -o "$scratch/built.snapshot"
    quietly "$bin/oneseek" build "$records" --fingerprints 32 -o "$scratch/members.snapshot"
    serve "${!side}" "$side-snapshot-store"
    quietly cli import "$records"
    quietly cli snapshot create all
    quietly cli snapshot pull all "$scratch/created.snapshot"
    stop_daemon
    read_snapshots old-programs built created
    read_snapshots new-programs built created
    passed "both snapshot libraries read what the $side CLI and daemon write"
  done
}

# Leaves a store whose newest versions, deletions and expiries lie partly in tables and partly in
# the log, above older versions. Writes its records to `expected`.
crash_old_store() {
  bin=$old/bin
  serve "$old" crashed --memory 256KiB
  quietly cli import "$records"
  quietly cli snapshot create daily
  quietly cli snapshot restore daily --yes
  quietly "$bin/oneseek" build "$records" --fingerprints 32 -o "$scratch/members.snapshot"
  quietly cli snapshot push members "$scratch/members.snapshot"

  cli del key:{1..100}
  cli set key:101 expired --ttl 1ms
  numbered 1001 9000 newer | quietly cli import - --format jsonl
  quietly cli snapshot create daily
  cli --at daily export >"$scratch/daily"

  cli del key:{102..200}
  cli set key:201 expired --ttl 1ms
  local last=('{"key_base64":"/wAK","value":"in the log","expires_at_ms":4000000000456}'
    '{"key":"key:202","value":"in the log"}')
  printf '%s\n' "${last[@]}" | quietly cli import - --format jsonl
  {
    grep -v '"key:' "$records"
    printf '%s\n' "${last[@]}"
    numbered 203 1000 value
    numbered 1001 9000 newer
  } >"$scratch/expected"
  exports "$scratch/expected" cli
  cli snapshot list >"$scratch/listed"
  cli stats --json >"$scratch/stats"
  kill_daemon

  quietly grep -c 'newer 1001' "$scratch"/crashed/*.table
  quietly grep -c 'in the log' "$scratch"/crashed/*.log
}

stat_names() { grep -o '"[^"]*"' | sort; }

check_crashed_store() {
  crash_old_store
  bin=$new/bin
  quietly "$bin/oneseek" verify "$scratch/crashed"
  serve "$new" crashed
  exports "$scratch/expected" cli
  quietly diff "$scratch/listed" <(cli snapshot list)
  exports "$scratch/daily" cli --at daily
  quietly cli snapshot rollback daily
  exports "$records" cli --at daily
  cli --at members exists lease
  passed "the new daemon opens all of a store that the old one left after kill -9"

  prints '' comm -23 <(stat_names <"$scratch/stats") <(cli stats --json | stat_names)
  numbered 9001 9100 newest | tee -a "$scratch/expected" | quietly cli import - --format jsonl
  cli compact
  kill_daemon
  serve "$new" crashed
  exports "$scratch/expected" cli
  stop_daemon
  passed "it keeps every figure of stats, and goes on writing and merging that store"
}

[[ -d $old ]] || install_release
(($#)) || "$root/dev" build
quietly cmake --install "${1:-$root/build}" --prefix "$new"

{
  numbered 1 5000 value
  echo '{"key_base64":"AP8K","value_base64":"/wA="}'
  echo '{"key":"","value":"no key"}'
  echo '{"key":"lease","value":"held","expires_at_ms":4000000000123}'
  printf '{"key":"large","value":"%09000d"}\n' 0
} >"$records"

build_programs "$old" old-programs
build_programs "$new" new-programs
passed "programs that use every name in the released headers build with the new ones"
check_commands
check_client_library
check_snapshots
check_crashed_store
