#!/usr/bin/env bash
# usage: install.sh BUILD_FOLDER
# Installs a finished build, moves it, and embeds it by find_package and by pkg-config.
# shellcheck source=tests/packaging/embed.sh
source "$(dirname "$0")/embed.sh"

quietly cmake --install "$1" --prefix "$scratch/first"
prefix=$scratch/moved
mv "$scratch/first" "$prefix"
! grep -rlF --include={'*.cmake','*.pc'} -e "$root/" -e "$scratch/" "$prefix" ||
  fail "those files name the checkout or the first prefix"
prints 'oneseekd [0-9]*' "$prefix/bin/oneseekd" --version
prints 'oneseek [0-9]*' "$prefix/bin/oneseek" --version
serve "$prefix/bin"
passed "cmake --install"

found=-DCMAKE_PREFIX_PATH=$prefix
build_app client "$found" "${client_alone[@]}"
client_works client
build_app snapshot "$found" "${snapshot_alone[@]}" -DCOMPONENTS=snapshot
snapshot_works snapshot
refuses libprotobuf-dev configure_app snapshot -DCOMPONENTS=client
passed "find_package, each library without the other's dependencies"

# Debian's Protobuf has no package of its own, so this one stands in for that of a newer release.
mkdir "$scratch/protobuf"
cat >"$scratch/protobuf/protobuf-config.cmake" <<'END'
add_library(protobuf::libprotobuf-lite INTERFACE IMPORTED)
target_link_libraries(protobuf::libprotobuf-lite INTERFACE protobuf-lite needed_by_protobuf)
END
quietly configure_app newer "$found" "${client_alone[@]}" -DProtobuf_DIR="$scratch/protobuf"
quietly grep -e -lneeded_by_protobuf "$scratch/newer/build.ninja"
passed "Protobuf's own package comes first, with the libraries that it names"

PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name oneseek.pc)")
export PKG_CONFIG_PATH
mkdir "$scratch/plain"
for pair in client:oneseek snapshot:oneseek-snapshot; do
  read -ra flags <<<"$(pkg-config --cflags --libs "${pair#*:}")"
  [[ " ${flags[*]}" != *" -W"* ]] || fail "the embedder inherits warning flags: ${flags[*]}"
  program=use_${pair%:*}
  quietly "${CXX:-c++}" -std=c++20 "$scratch/app/$program.cpp" "${flags[@]}" \
    -o "$scratch/plain/$program"
done
client_works plain
snapshot_works plain
passed pkg-config
stop_daemon
