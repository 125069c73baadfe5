#!/bin/bash
# Builds the package for other releases and processors, then installs and runs it there.
set -euo pipefail

source=$(readlink -f "$(dirname "$0")/..")
declare -A suites=([12]=bookworm [13]=trixie)
cache=$source/build/targets
mirror=
jobs=$(nproc)
targets=()

usage() {
  cat <<EOF
usage: sudo $0 [--cache FOLDER] [--mirror URL] [--jobs N] [TARGET...]

TARGET    12-amd64, 12-arm64, 13-amd64 or 13-arm64 (default: all four)
--cache   keeps the roots and the builds, for a quick second run (default: build/targets)
--mirror  of Debian (default: the one in this machine's apt sources)
--jobs    how many compilers run at once (default: one for each core)
EOF
}

die() {
  echo "$*" >&2
  exit 1
}

arguments=("$@")
while (($#)); do
  case $1 in
    --cache) cache=$(readlink -m "${2:?--cache needs a folder}") && shift ;;
    --mirror) mirror=${2:?--mirror needs a URL} && shift ;;
    --jobs) jobs=${2:?--jobs needs a number} && shift ;;
    1[23]-amd64 | 1[23]-arm64) targets+=("$1") ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
  esac
  shift
done
((${#targets[@]})) || targets=(13-amd64 13-arm64 12-amd64 12-arm64)
((EUID == 0)) || die "debootstrap and chroot need root. Run this with sudo."

# Every mount and every process ends with these namespaces, however the script does.
if (($$ != 1)); then
  "$source/scripts/packages.sh" targets
  exec unshare --mount --pid --kill-child --mount-proc "$BASH" "$0" "${arguments[@]}"
fi
trap 'exit 130' INT TERM

native=$(dpkg --print-architecture)
if [[ -z $mirror ]]; then
  # shellcheck disable=SC2016 # apt expands it.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  [[ -n $mirror ]] || die "apt knows no Debian mirror. Run apt-get update, or give --mirror."
fi
mkdir -p "$cache/downloads"
# Some roots hold set-user-ID programs that no update reaches.
chmod 700 "$cache"
exec 9>"$cache/lock"
flock -n 9 || die "Another run is using $cache."

# A Raspberry Pi 4's processor. QEMU's default has features that it lacks and that are slow to emulate.
export QEMU_CPU=cortex-a72

# emulate ARCHITECTURE: has the kernel hand that processor's programs to qemu-user.
emulate() {
  local name=qemu-aarch64 table=/proc/sys/fs/binfmt_misc
  [[ $1 != "$native" ]] || return 0
  [[ $1 == arm64 ]] || { name=qemu-x86_64 && QEMU_CPU=max; }
  mountpoint -q $table || mount -t binfmt_misc none $table
  [[ ! -e $table/$name && ! -e $table/gaugeway-$name ]] || return 0
  sed "s/^:/:gaugeway-/" "/usr/lib/binfmt.d/$name.conf" >$table/register
  # shellcheck disable=SC2064 # The names are local.
  trap "echo -1 >$table/gaugeway-$name" EXIT
}

# inside ROOT COMMAND...
inside() {
  mountpoint -q "$1/proc" || mount -t proc proc "$1/proc"
  env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
    QEMU_CPU="$QEMU_CPU" "${isolate[@]}" chroot "$@" </dev/null
}
isolate=()

# make_root FOLDER RELEASE ARCHITECTURE: a minimal Debian that starts no service.
make_root() {
  local root=$1 base=$cache/base-$2-$3
  if [[ ! -e $base.done ]]; then
    rm -rf --one-file-system "$base"
    unshare --mount debootstrap --variant=minbase --arch="$3" --cache-dir="$cache/downloads" \
      "${suites[$2]}" "$base" "$mirror"
    touch "$base.done"
  fi
  if [[ ! -d $root ]]; then
    rm -rf --one-file-system "$root.partial"
    cp -a "$base" "$root.partial"
    mv "$root.partial" "$root"
  fi
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/scratch"
  echo "deb $mirror ${suites[$2]} main" >"$root/etc/apt/sources.list"
  cp -L --remove-destination /etc/hosts /etc/resolv.conf "$root/etc/"
  {
    apt-config dump | grep -iE '^Acquire::(https?::Proxy|Check-)' || true
    echo 'APT::Install-Recommends "false"; Acquire::Languages "none";'
  } >"$root/etc/apt/apt.conf.d/50-host"
}

check() {
  local release=${1%-*} architecture=${1#*-} builder=$cache/build-$1 runner=$cache/run-$1
  emulate "$architecture"

  make_root "$builder" "$release" "$native"
  # By content, so that ninja rebuilds only what differs from the last run, of any checkout.
  rsync -rlE --checksum --delete --exclude=/.git --exclude=/build --exclude="/${cache#"$source"/}" \
    "$source/" "$builder/src/"
  inside "$builder" /src/deploy/package/targets/build.sh "$architecture" "$jobs"

  make_root "$runner" "$release" "$architecture"
  rm -rf "$runner/check" "${cache:?}/$1"
  mkdir "$runner/check" "$cache/$1"
  cp "$builder"/build/gaugeway_*.deb "$cache/$1"
  cp "$builder"/build/gaugeway_*.deb "$source/deploy/package/targets/run.sh" "$runner/check"
  inside "$runner" /check/run.sh install
  # A network of its own keeps the demo off this machine's ports.
  local isolate=(unshare --net sh -c 'ip link set lo up && exec "$@"' sh)
  inside "$runner" /check/run.sh try
}

results=()
status=0
for target in "${targets[@]}"; do
  echo "== $target, logging to $cache/$target.log"
  # Not a condition, within which bash would carry on after an error.
  set +e
  (
    set -e
    check "$target"
  ) >"$cache/$target.log" 2>&1
  outcome=$?
  set -e
  if ((outcome == 0)); then
    results+=("$target passed: $(echo "$cache/$target"/*.deb)")
  else
    tail -n 30 "$cache/$target.log"
    results+=("$target FAILED: see $cache/$target.log")
    status=1
  fi
done
printf '%s\n' "${results[@]}"
exit $status
