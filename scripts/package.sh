#!/bin/bash
# Makes the Debian package for this machine, installing what that needs, and prints its path.
# With --install, installs it too.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ $# -gt 1 || ${1---install} != --install ]]; then
  echo "usage: $0 [--install]" >&2
  exit 2
fi
if ! command -v dpkg >/dev/null; then
  echo "This is not a Debian system. docs/install.md says how to install without a package." >&2
  exit 1
fi

scripts/packages.sh build package
scripts/build.sh release package-contents </dev/null >&2
rm -f build/release/gaugeway_*.deb
(cd build/release && cpack -G DEB >&2)
package=$(echo "$PWD"/build/release/gaugeway_*.deb)
echo "$package"
[[ $# == 1 ]] || exit 0

sudo=()
[[ $EUID == 0 ]] || sudo=(sudo)
# apt reads the package as its own user, who may not enter a home folder.
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
chmod 755 "$folder"
install -m 644 "$package" "$folder"
# Two builds of one version may differ, hence --reinstall. An edited configuration stays.
"${sudo[@]}" apt-get install -y --reinstall --no-install-recommends -o DPkg::Lock::Timeout=300 \
  -o DPkg::Options::=--force-confdef -o DPkg::Options::=--force-confold "$folder"/*.deb >&2
