#!/bin/sh
# Runs once, as root, in InfluxDB's container. Grafana's user cannot read the host's secrets, which
# have mode 600, so this gives it its own in a volume.
set -eu
grafana_uid=472

umask 077
cd /grafana-secrets
token=$(new-token read Grafana)
echo "Token $token" >authorization
cat /run/secrets/grafana-admin-password >admin-password
# Grafana encrypts what it stores with this, so it must outlast a new database.
[ -s secret-key ] || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >secret-key
chown $grafana_uid authorization admin-password secret-key
