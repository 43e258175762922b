#!/usr/bin/env bash
# Puts the units, their users and the devices' rules into the system whose root is $1. It enables nothing.
set -euo pipefail
root=$1
units=$(dirname "$(realpath "$0")")/../systemd

install -D -m 644 -t "$root/etc/systemd/system" "$units"/*.{service,socket}
install -D -m 644 "$units/udev.rules" "$root/etc/udev/rules.d/60-bedside.rules"
install -D -m 644 "$units/modules.conf" "$root/etc/modules-load.d/bedside.conf"
install -D -m 644 "$units/modprobe.conf" "$root/etc/modprobe.d/bedside.conf"
install -D -m 644 "$units/sysusers.conf" "$root/etc/sysusers.d/bedside.conf"
systemd-sysusers --root "$root" bedside.conf
