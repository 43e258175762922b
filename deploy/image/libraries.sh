#!/usr/bin/env bash
# Stage 2: the locked Python libraries as aarch64 wheels, into the folder $1. $2 is the base.
set -euo pipefail
target=$1 base=$2
repo=$(dirname "$(realpath "$0")")/../..

# pip would judge the lock's conditions by this machine's Python, not by the card's.
lock=$(mktemp)
sed -e '/; python_full_version < /d' -e 's/ ; python_full_version >= .*//' "$repo/requirements.lock" >"$lock"

python3 -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
    <"$repo/pyproject.toml" |
    python3 -m pip install --quiet --root-user-action ignore --no-warn-conflicts --no-compile --target "$target" \
        --python-version 3.13 --ignore-requires-python --only-binary :all: \
        --platform manylinux_2_34_aarch64 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        --constraint "$lock" --requirement /dev/stdin
rm "$lock"
rm -rf "${target:?}/bin" "$target"/pygame/{docs,examples}
find "$target" -type d -name tests -prune -exec rm -r {} +

# On a read-only root, what is not compiled now is compiled again at every start.
compile=(-B -m compileall -q --invalidation-mode unchecked-hash)
if python3.13 --version &>/dev/null; then  # the same bytecode, without emulation
    python3.13 "${compile[@]}" "$target"
else
    mount --bind "$target" "$base/mnt"
    trap 'umount "$base/mnt"' EXIT
    chroot "$base" python3 "${compile[@]}" /mnt
fi
