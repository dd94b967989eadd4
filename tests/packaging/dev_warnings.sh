#!/usr/bin/env bash
# Runs `./dev build` on a project of one file, in a build folder as `./dev test` leaves it.
# shellcheck source=tests/packaging/checks.sh
source "$(dirname "$0")/checks.sh"

cp "$root/dev" "$scratch"
cat >"$scratch/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.25)
project(one_file LANGUAGES CXX)
add_executable(oneseekd main.cpp)
target_compile_options(oneseekd PRIVATE -Wall $<$<BOOL:${ONESEEK_WERROR}>:-Werror>)
add_custom_target(oneseek)
add_custom_target(oneseek_snapshot)
END
write_main() { echo "int main() { $1 }" >"$scratch/main.cpp"; }
werror() { sed -n 's/^ONESEEK_WERROR:.*=//p' "$scratch/build/CMakeCache.txt"; }

write_main ''
quietly cmake -S "$scratch" -B "$scratch/build" -G Ninja -DONESEEK_WERROR=ON
quietly "$scratch/dev" build
prints ON werror
write_main 'mistyped;'
refuses mistyped "$scratch/dev" build
prints ON werror
passed "the flags stay, so nothing else is rebuilt, while no warning is in the way"

write_main 'int unused;'
quietly "$scratch/dev" build
prints OFF werror
passed "a warning does not stop the build"
