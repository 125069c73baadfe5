#!/bin/sh
# Runs in InfluxDB's container. Prints a new token that can only read, or only write, the bucket.
set -eu

case $#:${1:-} in
  2:read | 2:write) ;;
  *)
    echo "usage: new-token read|write WHO" >&2
    exit 2
    ;;
esac

bucket=$(influx bucket list --name "$DOCKER_INFLUXDB_INIT_BUCKET" --hide-headers | cut -f 1)
token=$(influx auth create "--$1-bucket" "${bucket:?InfluxDB has no such bucket}" \
  --description "$2" --json | sed -n 's/.*"token": *"\([^"]*\)".*/\1/p')
echo "${token:?InfluxDB made no token}"
