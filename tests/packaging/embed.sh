# shellcheck shell=bash
# Builds and runs app/ as an embedder would.
# shellcheck source=tests/packaging/checks.sh disable=SC2034
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

cp -r "$root/tests/packaging/app" "$scratch/app"

# Options that hide from CMake what only the other library needs, and what only the programs need.
not_for_embedders=(-DCMAKE_DISABLE_FIND_PACKAGE_{CLI11,spdlog,simdjson,GTest,benchmark}"=ON")
client_alone=(-DLIBRARIES=client -DCMAKE_DISABLE_FIND_PACKAGE_fmt=ON)
snapshot_alone=(-DLIBRARIES=snapshot -DCMAKE_DISABLE_FIND_PACKAGE_{Protobuf,OpenSSL}"=ON")

# serve BIN: starts the daemon in that folder, and makes a snapshot file with its CLI.
serve() {
  bin=$1
  start_daemon "$bin/oneseekd" --dir "$scratch/data" --listen 127.0.0.1:0
  printf 'key,value\nfruit,pear\n' >"$scratch/fruit.csv"
  quietly "$bin/oneseek" build "$scratch/fruit.csv" -o "$scratch/fruit.snapshot"
}

# configure_app NAME [CMAKE OPTION...]
configure_app() {
  cmake -S "$scratch/app" -B "$scratch/$1" -G Ninja "${not_for_embedders[@]}" "${@:2}"
}

# build_app NAME [CMAKE OPTION...]
build_app() {
  quietly configure_app "$@"
  quietly cmake --build "$scratch/$1" --parallel "$(nproc)"
  local commands
  commands=$(grep '"command".*/use_[a-z]*\.cpp' "$scratch/$1/compile_commands.json")
  [[ $commands != *" -W"* ]] || fail "the embedder inherits warning flags: $commands"
}

client_works() {
  prints blue "$scratch/$1/use_client" "$address" "$1"
  prints blue "$bin/oneseek" -s "$address" get "$1"
}

snapshot_works() { prints pear "$scratch/$1/use_snapshot" "$scratch/fruit.snapshot" fruit; }
