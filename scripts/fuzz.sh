#!/bin/bash
# scripts/fuzz.sh [--seconds N] [TARGET...]
# Builds the fuzz targets and runs those named, or all, for ten minutes each. Fails on a finding.
set -euo pipefail
cd "$(dirname "$0")/.."

all=(packets history import replies profiles record stored settings)
usage() {
  echo "usage: $0 [--seconds N] [TARGET...]; the targets are: ${all[*]}" >&2
  exit 2
}

seconds=600
if [[ ${1-} == --seconds ]]; then
  [[ ${2-} =~ ^[1-9][0-9]*$ ]] || usage
  seconds=$2
  shift 2
fi
(($# > 0)) || set -- "${all[@]}"
for target; do
  [[ " ${all[*]} " == *" $target "* ]] || usage
done

scripts/packages.sh build fuzz
scripts/build.sh fuzz "${@/#/fuzz_}"

export UBSAN_OPTIONS=print_stacktrace=1
TIMEFORMAT='%0U+%0S'
failed=0
for target; do
  program=build/fuzz/tests/bin/fuzz_$target
  # The corpus stays, so the next run goes on from this one.
  work=build/fuzz/runs/$target
  mkdir -p "$work/corpus"
  "$program" --write-seeds "$work/corpus"
  find tests/fuzz/findings -name "$target-*" -exec cp {} "$work/corpus" \;
  options=(-max_total_time="$seconds" -max_len=4096 -timeout=20 -malloc_limit_mb=256
    -print_final_stats=1 -print_funcs=0 -artifact_prefix="$work/")
  [[ ! -f tests/fuzz/$target.dict ]] || options+=(-dict="tests/fuzz/$target.dict")
  if spent=$({ time "$program" "${options[@]}" "$work/corpus" >"$work/log" 2>&1; } 2>&1); then
    runs=$(awk '/^stat::number_of_executed_units/ { print $2 }' "$work/log")
    echo "$target: no finding in $runs runs and $((spent)) s of processor time"
  else
    grep -v '^#[0-9]' "$work/log" | tail -n 80
    echo "$target: a finding; $work has its input and the log"
    failed=1
  fi
done
exit $failed
