#!/bin/sh
# Makes the secrets that compose.yaml lacks, in secrets/ beside it. It changes none that exists.
set -eu
cd "$(dirname "$0")"

if [ ! -w . ]; then
  echo "Cannot write in $PWD. Copy the folder to a place of your own, and run this there." >&2
  exit 1
fi

umask 077
mkdir -p secrets
for name in influxdb-admin-password influxdb-admin-token grafana-admin-password; do
  [ ! -s "secrets/$name" ] || continue
  od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"secrets/$name.new"
  mv "secrets/$name.new" "secrets/$name"
  echo "Made $PWD/secrets/$name"
done

# Grafana's container has a user of its own, and InfluxDB's runs these scripts.
chmod -R a+rX grafana
chmod a+rx influxdb/*.sh
