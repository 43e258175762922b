#!/usr/bin/env bash
# Stage 3: the card's files, into the folder $1, from the base $2, the libraries $3, the fonts $4 and this checkout.
set -euo pipefail
root=$1 base=$2 libraries=$3 fonts=$4
here=$(dirname "$(realpath "$0")")
repo=$here/../..
site=/opt/bedside/lib/python3.13/site-packages

install_program() {
    local scratch=$root/tmp/wheel
    chroot "$root" python3 -m venv --without-pip --system-site-packages /opt/bedside
    cp -a "$libraries/." "$root$site"
    python3 -m pip install --quiet --root-user-action ignore --no-deps --no-compile --target "$scratch" "$repo"
    rm "$scratch"/*.dist-info/direct_url.json  # it names the builder's folder
    mv "$scratch"/bedside* "$root$site"
    sed '1c#!/opt/bedside/bin/python' "$scratch/bin/bedside" | install /dev/stdin "$root/opt/bedside/bin/bedside"
    rm -r "$scratch"
    chroot "$root" python3 -m compileall -q --invalidation-mode unchecked-hash "$site/bedside"
    ln -s /opt/bedside/bin/bedside "$root/usr/local/bin/bedside"
}

install_system() {
    # Fixed numbers, since the data partition outlives the image.
    systemd-sysusers --root "$root" --inline 'u bedside 900' 'u bedside-station 901'
    groupmod --prefix "$root" --gid 902 mosquitto
    "$repo/deploy/install-units.sh" "$root"
    cp -r --no-preserve=ownership "$here/files/." "$root"
    install -D -t "$root/usr/lib/bedside" "$repo"/deploy/mosquitto/{credentials.py,mosquitto.conf}
    # What the services get, read-only, if the data partition cannot be mounted.
    install -d -m 700 -o 900 -g 900 "$root/var/lib/bedside"
    install -d -m 700 -o 901 -g 901 "$root/var/lib/bedside-station"

    ln -s /run/bedside/settings "$root/etc/bedside"
    ln -sf /run/bedside/localtime "$root/etc/localtime"
    ln -sf /run/systemd/resolve/resolv.conf "$root/etc/resolv.conf"

    # Debian does not ship the firmware of some Zero 2 W boards' radio, so the card's owner can add it.
    for ending in bin txt clm_blob; do
        local file=$root/usr/lib/firmware/brcm/brcmfmac43430b0-sdio.$ending
        [ -e "$file" ] || ln -s "/boot/firmware/brcmfmac43436-sdio.$ending" "$file"
    done

    systemctl --quiet --root "$root" enable bedside{,-station,-station-screen,-data,-provision,-notice,-wifi,-doctor}.service \
        bedside-certificate.{timer,path} systemd-{networkd,resolved,timesyncd}.service mosquitto.service ssh.service
    systemctl --quiet --root "$root" mask getty{@,-static}.service serial-getty@.service ctrl-alt-del.target \
        {apt-daily,apt-daily-upgrade,dpkg-db-backup,e2scrub_all}.timer e2scrub_reap.service \
        systemd-networkd-wait-online.service wpa_supplicant.service sshd-keygen.service
    # It would offer SSH on local sockets, asked for or not.
    mkdir -p "$root/etc/systemd/system-generators"
    ln -s /dev/null "$root/etc/systemd/system-generators/systemd-ssh-generator"
}

forget_builder() {
    echo bedside >"$root/etc/hostname"
    printf '127.0.0.1 localhost\n::1 localhost\n' >"$root/etc/hosts"
    : >"$root/etc/machine-id"
    rm -f "$root"/etc/ssh/ssh_host_* "$root"/etc/apt/sources.list "$root"/var/lib/dbus/machine-id
    find "$root/var/log" -type f -delete
    touch "$root/usr/lib/clock-epoch"  # a Pi has no clock, and starts from this date
}

install_boot() {
    local boot=$root/boot/firmware overlay
    rm -r "$boot"
    mkdir -p "$boot/overlays"
    cp "$root"/usr/lib/raspi-firmware/{bootcode.bin,start.elf,start4.elf,fixup.dat,fixup4.dat} "$boot"
    cp "$root"/usr/share/doc/raspi-firmware/copyright "$boot/firmware-licence.txt"
    cp "$root"/usr/lib/linux-image-*/broadcom/bcm{2837,2711}-*.dtb "$boot"
    mv "$root"/boot/vmlinuz-* "$boot/vmlinuz"
    mv "$root"/boot/initrd.img-* "$boot/initrd.img"
    cp "$here"/boot/* "$boot"
    for overlay in "$here"/overlays/*.dts; do
        dtc -@ -q -o "$boot/overlays/$(basename "$overlay" .dts).dtbo" "$overlay"
        for tree in "$boot"/*.dtb; do  # the firmware would skip, in silence, one that does not fit
            fdtoverlay -i "$tree" -o /dev/null "$boot/overlays/$(basename "$overlay" .dts).dtbo"
        done
    done
    dpkg-query --admindir "$root/var/lib/dpkg" --show >"$boot/packages.txt"
}

cp -a "$base" "$root"
cp -a "$fonts/usr/share/fonts" "$root/usr/share"
cp -a "$fonts"/usr/share/doc/fonts-* "$root/usr/share/doc"  # their licences
install_program
install_system
forget_builder
install_boot
