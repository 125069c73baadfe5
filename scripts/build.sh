#!/bin/bash
# scripts/build.sh PRESET [TARGET...]
# Brings the targets up to date, and says nothing if they already are.
set -euo pipefail
cd "$(dirname "$0")/.."

preset=$1
shift
tree=build/$preset

is_fresh() {
  [[ -f $tree/build.ninja && $(ninja -C "$tree" -n "$@" 2>&1) == *"no work to do"* ]]
}
is_fresh "$@" && exit 0

mkdir -p "$tree"
exec 9>"$tree/.lock"
flock 9
# A tree that was configured somewhere else cannot be built here.
if ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$PWD" "$tree/CMakeCache.txt" 2>/dev/null; then
  cmake --preset "$preset" --fresh --log-level=WARNING >/dev/null
elif [[ ! -f $tree/build.ninja ]]; then
  cmake --preset "$preset" --log-level=WARNING >/dev/null
fi

# A compiler takes up to 700 MB, and a small Raspberry Pi has more cores than that allows.
jobs=$(awk -v cores="$(nproc)" '/^MemTotal/ { n = int($2 / 700000); print n < 1 ? 1 : n < cores ? n : cores }' \
  /proc/meminfo)
echo "Building in $tree. The first time takes a few minutes."
ninja -C "$tree" -j "$jobs" "$@"
