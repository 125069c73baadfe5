#!/bin/bash
# run.sh install|try
# In a root of scripts/check-targets.sh, which holds a minimal Debian and what the package depends on.
set -euo pipefail
trap 'echo "Failed at line $LINENO: $BASH_COMMAND" >&2' ERR

unit_link=/etc/systemd/system/multi-user.target.wants/gaugeway.service

if [[ $1 == install ]]; then
  dpkg --purge gaugeway
  dpkg --configure --pending
  rm -rf /var/lib/gaugeway /tmp/demo
  if getent passwd gaugeway; then userdel gaugeway; fi
  apt-get update -qq
  apt-get install -y -qq /check/gaugeway_*.deb
  # What only an earlier package depended on must not hide a missing dependency.
  apt-get autoremove -y -qq --purge
  exit
fi

# qemu-user 7.2 cuts the answer to SO_PEERGROUPS to one group, and sd-bus then asks again for ever.
as_user=(setpriv --reuid=gaugeway --regid=gaugeway --clear-groups env HOME=/tmp/demo)
ask() { "${as_user[@]}" gaugeway "$@" --data-dir /tmp/demo/store; }
get() {
  exec 3<>/dev/tcp/127.0.0.1/8470
  printf 'GET %s HTTP/1.0\r\nHost: localhost:8470\r\n\r\n' "$1" >&3
  cat <&3
}

[[ $(dpkg-query -W -f '${Architecture}' gaugeway) == "$(dpkg --print-architecture)" ]]
[[ $(gaugeway --version) == "gaugeway $(dpkg-query -W -f '${Version}' gaugeway)" ]]
[[ -e $unit_link ]]
echo "$(gaugeway --version) on $(uname -m), Debian $(cat /etc/debian_version)"

timeout 900 "${as_user[@]}" gaugeway demo --data-dir /tmp/demo/store --web-listen 127.0.0.1:8470 &
demo=$!
# Only a packet that came over D-Bus gives a link the time of its last packet.
heard() { ask status --json | { grep -oE '"last_packet": ?"' || true; } | wc -l; }
until (($(heard) == 7)); do
  kill -0 $demo
  sleep 2
done

[[ $(ask rul) == "Replace sim-worn-drone-pack (simulated) first"* ]]
[[ $(ask health) == *sim-worn-drone-pack* ]]
[[ $(ask cycles --device sim-worn-drone-pack --json) == *'"discharge_mah"'* ]]
for path in / /lib/dygraph.min.js /lib/dygraph.css /metrics; do
  [[ $(get $path) == 'HTTP/1.'?' 200 '* ]]
done
until [[ $(ask anomalies) == *temp_spike* ]]; do
  kill -0 $demo
  sleep 2
done
kill -TERM $demo
wait $demo
ask rul

mkdir /var/lib/gaugeway
cp -a /tmp/demo/store/. /var/lib/gaugeway
before=$(cat /var/lib/gaugeway/*.db | sha256sum)
dpkg --install /check/gaugeway_*.deb
dpkg --purge gaugeway
[[ $(cat /var/lib/gaugeway/*.db | sha256sum) == "$before" ]]
[[ ! -L $unit_link && ! -e /etc/gaugeway ]]
