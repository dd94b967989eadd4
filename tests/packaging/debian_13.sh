#!/usr/bin/env bash
# Follows the README in a bare Debian 13 root, with a clone of the last commit. Needs root.
# shellcheck source=tests/packaging/debian_root.sh
source "$(dirname "$0")/debian_root.sh"

make_debian_root "$root/.cache/debian-13" trixie
prints '13*' cat "$debian/etc/debian_version"
git clone -q "file://$root" "$debian/oneseek"

start_daemon exec_inside /oneseek/dev run --listen 127.0.0.1:0
grep -F ': warning: ' <<<"$startup_log" || true
inside /oneseek/build/bin/oneseek -s "$address" set colour blue
prints blue inside /oneseek/build/bin/oneseek -s "$address" get colour
stop_daemon
passed "./dev run installs what it lacks, builds and serves on Debian 13"

quietly inside /oneseek/dev build
quietly inside cmake --install /oneseek/build
mv "$debian/oneseek/tests/packaging/app" "$debian/app"
rm -rf "$debian/oneseek"
start_daemon exec_inside /usr/local/bin/oneseekd --listen 127.0.0.1:0
prints blue inside /usr/local/bin/oneseek -s "$address" get colour
passed "./dev build leaves all that cmake --install needs"

quietly inside cmake -S /app -B /app/build -G Ninja '-DLIBRARIES=client;snapshot'
quietly inside cmake --build /app/build
prints blue inside /app/build/use_client "$address" sky
inside /usr/local/bin/oneseek -s "$address" snapshot create all
quietly inside /usr/local/bin/oneseek -s "$address" snapshot pull all /all.snapshot
prints blue inside /app/build/use_snapshot /all.snapshot sky
stop_daemon
passed "a program links the installed libraries"
