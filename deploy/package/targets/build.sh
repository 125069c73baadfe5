#!/bin/bash
# build.sh ARCHITECTURE JOBS
# In a root of scripts/check-targets.sh, makes the package from /src in /build. Another processor's
# is cross-compiled, since a compiler under emulation takes hours.
set -euo pipefail

architecture=$1
read -rd '' -a packages < <(/src/scripts/packages.sh --print build; /src/scripts/packages.sh --print package) || true
packages+=(ccache)
options=()

# In case the last run was interrupted.
dpkg --configure --pending
dpkg --add-architecture "$architecture"
apt-get update -qq

if [[ $architecture != "$(dpkg --print-architecture)" ]]; then
  for i in "${!packages[@]}"; do
    # Some are only headers, with one package for all architectures.
    if [[ ${packages[i]} == @(*-dev|pkg-config) &&
      $(apt-cache show "${packages[i]}") != *$'\nArchitecture: all'* ]]; then
      packages[i]+=:$architecture
    fi
  done
  packages+=("crossbuild-essential-$architecture")
  processor=aarch64
  [[ $architecture == arm64 ]] || processor=x86_64
  # The kernel starts qemu-user by itself, so the emulator has nothing to add.
  options=(-DCMAKE_SYSTEM_NAME=Linux "-DCMAKE_SYSTEM_PROCESSOR=$processor" -DCMAKE_CROSSCOMPILING_EMULATOR=env
    "-DCMAKE_C_COMPILER=$processor-linux-gnu-gcc" "-DCMAKE_CXX_COMPILER=$processor-linux-gnu-g++"
    "-DPKG_CONFIG_EXECUTABLE=/usr/bin/$processor-linux-gnu-pkg-config")
fi

apt-get install -y -qq "${packages[@]}"

cmake -S /src -B /build --preset release "${options[@]}"
ninja -C /build -j "$2" -k 0 package-contents
cd /build
rm -f gaugeway_*.deb
dpkg-architecture --host-arch "$architecture" --command cpack -G DEB
dpkg-deb --field gaugeway_*.deb Architecture Depends
