# shellcheck shell=bash
# What the other scripts share: the Debian packages that they need, the build, and namespaces.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# A name such as a|b is satisfied by either package, and installs the first.
build_packages=(build-essential cmake pkg-config 'libjack-jackd2-dev|libjack-dev' liblo-dev
    libasound2-dev libinih-dev libkissfft-dev libncurses-dev libsndfile1-dev libsystemd-dev
    libwebsockets-dev libjansson-dev libavahi-client-dev)
# shellcheck disable=SC2034
run_packages=('jackd2|jackd1' liblo-tools)
# shellcheck disable=SC2034
offline_test_packages=(libcmocka-dev python3-numpy python3-pytest python3-pytest-xdist sox locales tmux
    openttd-openmsx)
# shellcheck disable=SC2034
test_packages=("${offline_test_packages[@]}" jackd2 liblo-tools iproute2 supercollider-language
    puredata-core puredata-extra dbus pipewire pipewire-jack wireplumber debhelper git man-db iverilog ghdl
    avahi-daemon avahi-utils 'libdb5.3|libdb5.3t64')
# shellcheck disable=SC2034
guest_packages=(alsa-utils qemu-system-x86 busybox-static cpio kmod xz-utils systemd udev
    libpam-systemd)
# shellcheck disable=SC2034
arm_packages=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
# shellcheck disable=SC2034
musl_packages=(musl-tools)

say() { printf '%s\n' "$*" >&2; }
die() { say "${0##*/}: $*"; exit 1; }

is_installed() {
    local name
    for name in ${1//|/ }; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed* ]] && return
    done
    return 1
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

update_package_lists() { as_root apt-get -qq update || say "Going on with the package lists as they are."; }

install_packages() {
    local package missing=()
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian; assuming that it has the equivalents of: $*"
        return
    fi
    for package; do is_installed "$package" || missing+=("${package%%|*}"); done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
    say "Installing: ${missing[*]}"
    update_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install --no-install-recommends "${missing[@]}" >/dev/null
}

# The tests use jack_lsp and its relatives, which are part of jackd2 only until version 1.9.21.
install_test_packages() {
    install_packages "${build_packages[@]}" "${test_packages[@]}" "$@"
    command -v jack_lsp >/dev/null || install_packages jack-example-tools
}

# usage: unpack_jack1 FOLDER
# JACK 1 cannot be installed beside JACK 2, so its tests take it from a folder. It needs libdb5.3.
unpack_jack1() {
    local work package
    [[ ! -d $1 ]] && command -v apt-get >/dev/null || return 0
    say "Unpacking JACK 1 in $1"
    mkdir -p "$(dirname "$1")"
    work=$(mktemp -d "$1.XXXXXX")
    if ! (cd "$work" && apt-get -qq download libjack0 jackd1 2>/dev/null); then
        update_package_lists
        (cd "$work" && apt-get -qq download libjack0 jackd1) || die "cannot download JACK 1"
    fi
    for package in "$work"/*.deb; do dpkg -x "$package" "$work/files"; done
    mv -T "$work/files" "$1"
    rm -r "$work"
}

# Installs Node, and the packages of package-lock.json unless that version of it is installed.
install_node_modules() {
    local installed=$root/node_modules/.installed-lock.json
    command -v npm >/dev/null || install_packages nodejs npm
    cmp -s "$root/package-lock.json" "$installed" && return
    say "Installing the packages of package-lock.json"
    (cd "$root" && npm ci --loglevel error >/dev/null) || die "npm ci failed"
    cp "$root/package-lock.json" "$installed"
}

install_browser_tools() {
    command -v chromium >/dev/null || install_packages chromium
    install_node_modules
}

# usage: contained [UNSHARE_OPTION...] COMMAND...
# Runs a command, as root, with mounts, processes and System V memory of its own. They all end when it
# does, or when this shell does. It runs in the background so that signals reach this shell's traps at once.
contained() {
    local status=0
    setpriv --pdeathsig KILL env --default-signal=INT,QUIT \
        unshare --mount --ipc --pid --mount-proc --kill-child "$@" <&0 &
    contained_pid=$!
    wait "$contained_pid" || status=$?
    contained_pid=
    return "$status"
}

# usage: isolated COMMAND...   As `contained`, with a /dev/shm of its own, and loopback as its only network.
isolated() {
    contained --net bash -c 'mount -t tmpfs tmpfs /dev/shm && ip link set lo up && "$@"; exit' isolated "$@"
}

stop_contained() {
    [[ -n ${contained_pid-} ]] || return 0
    kill -KILL "$contained_pid" || :
    wait "$contained_pid" || :
} 2>/dev/null

# usage: build_target TARGET SOURCE_FOLDER FOLDER [CMAKE_OPTION...]
build_target() {
    local log
    install_packages "${build_packages[@]}"
    say "Building in $3"
    log=$(cmake -S "$2" -B "${@:3}" 2>&1 && nice cmake --build "$3" --target "$1" --parallel "$(nproc)" 2>&1) ||
        die "the build failed:"$'\n'"$log"
}

# usage: build FOLDER [CMAKE_OPTION...]
build() { build_target all "$root" "$@"; }
