#!/usr/bin/env bash
# Stage 4: from $1/root to a compressed image and its checksum, in the folder $2.
set -euo pipefail
work=$1 out=$2
here=$(dirname "$(realpath "$0")")
version=$(sed -n 's/^Version: //p' "$work"/root/opt/bedside/lib/*/site-packages/bedside_ecg-*/METADATA)
name=bedside-$version-arm64.img.xz

genimage --loglevel 0 --config "$here/genimage.cfg" --rootpath "$work/root" \
    --tmppath "$work/tmp" --inputpath "$work" --outputpath "$work"
XZ_OPT=${XZ_OPT:--2} xz --threads 0 --stdout "$work/bedside.img" >"$out/$name.part"
cd "$out"
mv "$name.part" "$name"
sha256sum "$name" >"$name.sha256"
echo "$out/$name"
