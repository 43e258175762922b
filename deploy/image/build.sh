#!/usr/bin/env bash
# Builds the SD image into dist/. Run it as root on Debian; docs/sd-image.md lists what it needs.
set -euo pipefail
umask 022
here=$(dirname "$(realpath "$0")")
repo=$(realpath "$here/../..")
cache=$(realpath -m "${BEDSIDE_CACHE:-/var/cache/bedside}")
out=$(realpath -m "${BEDSIDE_OUT:-$repo/dist}")
export QEMU_CPU=cortex-a53  # ten times as fast as the default, which emulates pointer authentication

fail() {
    echo "build.sh: $*" >&2
    exit 2
}

need() {
    command -v "$1" >/dev/null || fail "$1 is missing: apt-get install $2"
}

run_arm64_programs() {
    local table=/proc/sys/fs/binfmt_misc
    arch-test arm64 >/dev/null && return
    [ -e /usr/lib/binfmt.d/qemu-aarch64.conf ] || fail "QEMU is missing: apt-get install qemu-user-static"
    [ -e $table/register ] || mount -t binfmt_misc binfmt_misc $table
    [ -e $table/qemu-aarch64 ] || cat /usr/lib/binfmt.d/qemu-aarch64.conf >$table/register
}

# cached FOLDER SCRIPT [ARGUMENT...]: a stage that was cut short never gets the folder's name.
cached() {
    [ -d "$1" ] && return
    rm -rf --one-file-system "$1.part"
    "$here/$2" "$1.part" "${@:3}"
    mv "$1.part" "$1"
}

digest() {
    cat "$@" | sha256sum | cut -c1-12
}

[ "$(id -u)" = 0 ] || fail "run it as root"
need mmdebstrap mmdebstrap
need arch-test arch-test
need genimage genimage
need mcopy mtools
need mkdosfs dosfstools
need dtc device-tree-compiler
need xz xz-utils

# In a mount namespace of its own, no mount outlives the build, however it ends.
[ "${1:-}" = --unshared ] || exec unshare --mount "$0" --unshared

mkdir -p "$cache" "$out"
exec 9>"$cache/image.lock"
flock --nonblock 9 || fail "another build is using $cache"
run_arm64_programs

base=$cache/base-$(digest "$here/base.sh")
cached "$base" base.sh
libraries=$cache/libraries-$(digest "$here"/{base,libraries}.sh "$repo/requirements.lock")
cached "$libraries" libraries.sh "$base"
fonts=$cache/fonts-$(digest "$here/fonts.sh")
cached "$fonts" fonts.sh

work=$cache/work
rm -rf --one-file-system "$work"
mkdir "$work"
"$here/root.sh" "$work/root" "$base" "$libraries" "$fonts"
"$here/card.sh" "$work" "$out"
rm -rf --one-file-system "$work"
echo "Built in $((SECONDS / 60)) min $((SECONDS % 60)) s" >&2
