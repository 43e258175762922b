#!/usr/bin/env bash
# Stage 1: Debian for arm64, into the folder $1. It is slow, and cached for as long as this file is unchanged.
set -euo pipefail
root=$1

packages=(
    linux-image-arm64 raspi-firmware firmware-brcm80211 zstd kmod
    systemd systemd-sysv udev dbus e2fsprogs dosfstools fdisk util-linux-extra
    systemd-resolved systemd-timesyncd iproute2 wpasupplicant wireless-regdb tzdata ca-certificates openssl
    python3 python3-systemd python3-spidev alsa-utils mosquitto openssh-server libfribidi0
)

# An initramfs takes minutes under emulation: INITRD=No leaves only the one made below.
INITRD=No mmdebstrap --arch=arm64 --variant=apt --mode=root --components=main,non-free-firmware \
    --dpkgopt='path-exclude=/usr/share/man/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-include=/usr/share/doc/*/copyright' \
    --include="${packages[*]}" \
    --customize-hook="printf 'FSTYPE=ext4\nRESUME=none\nCOMPRESSLEVEL=3\n' >'$root/etc/initramfs-tools/conf.d/bedside'" \
    --customize-hook="chroot '$root' sh -c 'update-initramfs -c -k \$(ls /usr/lib/modules)'" \
    trixie "$root" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
