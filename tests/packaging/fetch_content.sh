#!/usr/bin/env bash
# usage: fetch_content.sh [BIN_FOLDER]
# Embeds the last commit by FetchContent. The server is the one in the folder, or is built.
# shellcheck source=tests/packaging/embed.sh
source "$(dirname "$0")/embed.sh"

(($#)) || "$root/dev" build
serve "${1:-$root/build/bin}"
fetched=(-DGIT_URL="file://$root" -DGIT_TAG="$(git -C "$root" rev-parse HEAD)")

# The libraries and programs that building NAME made.
made() {
  find "$scratch/$1" \( -name CMakeFiles -o -name oneseek-src \) -prune -o \
    -type f \( -name '*.a' -o -executable \) -printf '%f\n' | sort | xargs
}

# With fmt at hand the engine could be built, and still must not be.
build_app client "${fetched[@]}" -DLIBRARIES=client
client_works client
prints 'liboneseek_client.a liboneseek_proto.a use_client' made client
quietly cmake --install "$scratch/client" --prefix "$scratch/installed"
[[ ! -e $scratch/installed ]] || fail "the embedder installs our files"
quietly configure_app client "${client_alone[@]}"
passed "FetchContent of oneseek::client"

build_app snapshot "${fetched[@]}" "${snapshot_alone[@]}"
snapshot_works snapshot
prints 'liboneseek_snapshot.a liboneseek_storage.a use_snapshot' made snapshot
passed "FetchContent of oneseek::snapshot"
stop_daemon
