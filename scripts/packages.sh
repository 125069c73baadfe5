#!/bin/sh
# Installs the missing Debian packages of each named set.
set -eu

packages_of() {
  case $1 in
    build)
      echo g++ cmake ninja-build pkg-config ca-certificates dbus-daemon libbluetooth-dev \
        libcli11-dev libcurl4-openssl-dev libeigen3-dev libfmt-dev libhowardhinnant-date-dev \
        libjs-dygraphs libmicrohttpd-dev libmosquitto-dev \
        libsdbus-c++-dev libspdlog-dev libsqlite3-dev libsystemd-dev libtomlplusplus-dev \
        libzstd-dev nettle-dev nlohmann-json3-dev zlib1g-dev
      ;;
    package)
      echo dpkg-dev file python3
      ;;
    targets)
      echo debian-archive-keyring debootstrap iproute2 qemu-user-static rsync
      ;;
    test)
      echo ccache libgmock-dev libgtest-dev librapidcheck-dev python3-pytest python3-gi
      # The benchmark of remaining life, and its fit.
      echo python3-numpy
      # The benchmark of the daemon's parts, which the linter reads.
      echo libbenchmark-dev
      # Real servers.
      echo influxdb openssl time victoria-metrics
      # The files of deploy/.
      echo python3-yaml
      # A real broker, and the language of Home Assistant's templates.
      echo mosquitto mosquitto-clients python3-jinja2
      # The page, in a real browser.
      echo chromium chromium-driver python3-selenium
      # The package: making it, its manuals and its completion.
      echo dpkg-dev file fish git man-db zsh
      # The guest that runs the real bluetoothd.
      echo bluez busybox-static cpio dbus-bin kmod qemu-system-x86
      # The service, under a real systemd in a fresh root.
      echo debootstrap iproute2 systemd systemd-container
      # The gauge on microcontrollers.
      echo gcc-arm-none-eabi gcc-riscv64-unknown-elf picolibc-arm-none-eabi \
        picolibc-riscv64-unknown-elf qemu-system-arm qemu-system-misc
      ;;
    fuzz)
      echo clang libclang-rt-dev llvm libbenchmark-dev libgtest-dev librapidcheck-dev python3
      ;;
    bench)
      # The baseline gateway.
      echo python3-bleak python3-influxdb
      ;;
    plot)
      echo python3-matplotlib
      ;;
    node)
      echo nodejs npm
      ;;
    lint)
      echo clang-format clang-tidy flake8 git mypy shellcheck
      ;;
    *)
      echo "usage: $0 build|package|targets|test|fuzz|bench|plot|node|lint..." >&2
      exit 2
      ;;
  esac
}

if [ "${1-}" = --print ]; then
  packages_of "${2-}"
  exit
fi

if ! command -v dpkg-query >/dev/null; then
  echo "This is not a Debian system: see $0 for the packages to install yourself." >&2
  exit 0
fi

missing=
for set in "$@"; do
  wanted=$(packages_of "$set")
  for package in $wanted; do
    case $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) in
      installed*) ;;
      *) missing="$missing $package" ;;
    esac
  done
done
[ -n "$missing" ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
  if ! command -v sudo >/dev/null; then
    echo "Packages are missing and there is no sudo. As root, run: apt-get install$missing" >&2
    exit 1
  fi
  sudo=sudo
fi
echo "Installing missing packages${sudo:+ with sudo}:$missing" >&2
$sudo apt-get update -qq >&2 || echo "Could not refresh the package lists; trying the old ones." >&2
# shellcheck disable=SC2086 # One word for each package.
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
  -o DPkg::Lock::Timeout=300 $missing </dev/null >&2
