#!/usr/bin/env bash
# Fonts for patients' names, into the folder $1. They are only unpacked, so this needs no emulation.
set -euo pipefail

mmdebstrap --variant=extract --mode=root --include="fonts-noto-core fonts-wqy-microhei" \
    trixie "$1" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
