#!/bin/sh
# Writes the dashboards and the alert rules, below deploy/grafana/ or else the given folder.
set -eu
root=$(cd "$(dirname "$0")/../../.." && pwd)

"$root/scripts/node_modules.sh"
compiled=$root/node_modules/.cache/dashboards
"$root/node_modules/.bin/tsc" -p "$root/deploy/grafana/source"
echo '{"type": "module"}' >"$compiled/package.json"
node "$compiled/generate.js" "${1:-$root/deploy/grafana}"
