#!/bin/bash
# scripts/check-threads.sh [PYTEST_ARGUMENT...]
# Builds the programs with ThreadSanitizer in build/thread, and runs the system tests that use the
# daemon's threads. It fails on a report from any process, whatever a test makes of its exit status.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh build test
scripts/build.sh thread gaugeway gaugeway-sim

if (($# == 0)); then
  set -- tests/system/test_{threads,web,web_limits,mqtt,webhook,service}.py \
    tests/system/test_import.py::test_a_running_daemon_adopts_an_import
fi

reports=$PWD/build/thread/reports
rm -rf "$reports"
mkdir "$reports"
status=0
# The sanitizer of GCC 12 cannot start where the kernel randomises addresses widely.
TSAN_OPTIONS="log_path='$reports/report' second_deadlock_stack=1 atexit_sleep_ms=0" \
  GAUGEWAY_TEST_BIN=$PWD/build/thread/bin PYTHONDONTWRITEBYTECODE=1 \
  setarch --addr-no-randomize /usr/bin/python3 -m pytest -q "$@" || status=$?

shopt -s nullglob
found=("$reports"/*)
if ((${#found[@]} > 0)); then
  cat "${found[@]}"
  echo "ThreadSanitizer has reports from ${#found[@]} processes, in $reports." >&2
  exit 1
fi
echo "ThreadSanitizer reported nothing."
exit "$status"
