#!/usr/bin/env bash
# Installs this checkout as a service on 64-bit Raspberry Pi OS, Bookworm or later.
# Run it again to upgrade: settings and data are kept.
#
#   sudo deploy/install.sh [monitor|station]
set -euo pipefail
umask 022
repo=$(dirname "$(dirname "$(realpath "$0")")")
home=/opt/bedside
packages=(python3-venv python3-systemd python3-spidev alsa-utils util-linux-extra fonts-noto-core fonts-wqy-microhei libfribidi0)

fail() {
    echo "install.sh: $*" >&2
    exit 2
}

case "$*" in
'' | monitor) unit=bedside.service ;;
station) unit=bedside-station.service ;;
*) fail "give monitor or station, or nothing for the monitor" ;;
esac
[ "$(id -u)" = 0 ] || fail "run it with sudo"
[ "$(getconf LONG_BIT)" = 64 ] || fail "this system is 32-bit; use 64-bit Raspberry Pi OS"

install_packages() {
    [ "$(dpkg-query --show --showformat '${db:Status-Status}\n' "${packages[@]}" 2>&1 | sort -u)" != installed ] || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
}

install_program() {
    # The system's packages give the two libraries that would need a compiler.
    /usr/bin/python3 -m venv --system-site-packages $home
    $home/bin/pip install --quiet --constraint "$repo/requirements.lock" "$repo"
    ln -sfn $home/bin/bedside /usr/local/bin/bedside
}

write_first_settings() {
    install -d /etc/bedside
    [ -e /etc/bedside/bedside.toml ] || install -m 640 -g bedside /dev/stdin /etc/bedside/bedside.toml <<'END'
# See docs/settings.md. After a change: sudo systemctl restart bedside
# Until one source is chosen, nothing is monitored.
#source = "ads1292r"
#source = "sim"
display = "fb"
END
    [ -e /etc/bedside/screen.toml ] || install -m 644 /dev/stdin /etc/bedside/screen.toml <<'END'
# For a station's own screen and speaker: sudo systemctl enable --now bedside-station-screen
display = "fb"
END
    [ -e /etc/bedside/station.env ] || install -m 644 /dev/stdin /etc/bedside/station.env <<'END'
# See bedside station --help. After a change: sudo systemctl restart bedside-station
STATION_FLAGS=
END
}

# Only a person can tell that the alarms reach a speaker.
test_sound() {
    local test=(systemd-run --quiet --pty --wait --collect --uid bedside -E ALSA_CONFIG_DIR=/usr/share/alsa
        -p "SupplementaryGroups=audio gpio" "$home/bin/bedside" doctor --only sound --config /etc/bedside/bedside.toml)
    if [ ! -t 0 ] || [ ! -d /run/systemd/system ] || systemctl --quiet is-active $unit; then
        echo "The sound was not tested. Do it on the screen: Menu, Unit, Sound test."
    elif ! "${test[@]}"; then
        echo "ALARMS MAY NOT BE HEARD. Fix the sound, and test it on the screen: Menu, Unit, Sound test." >&2
    fi
}

start() {
    systemctl --quiet enable $unit
    [ -d /run/systemd/system ] || return 0  # a chroot: it starts at the next boot
    systemctl daemon-reload
    modprobe --quiet i2c-dev || true
    if udevadm control --reload 2>/dev/null; then
        udevadm trigger --subsystem-match={gpio,spidev,i2c-dev,tty}
    fi
    systemctl --no-block try-restart bedside{,-station,-station-screen}.service
    systemctl --no-block start $unit
}

install_packages
install_program
"$repo/deploy/install-units.sh" /
write_first_settings
[ $unit != bedside.service ] || test_sound
start
echo "Installed $unit. Its settings are in /etc/bedside, and its log is: journalctl -u $unit"
