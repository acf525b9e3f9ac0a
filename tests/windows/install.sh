#!/usr/bin/env bash
# Puts Wine, Python for Windows and the pinned Windows wheels in .venv/windows, on Debian for x86-64.
set -euo pipefail
cd "$(dirname "$0")/../.."
home=$PWD/.venv/windows

if ! command -v wine >/dev/null || ! command -v x86_64-w64-mingw32-gcc >/dev/null; then
    apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Acquire::Retries=3)
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update
    "${apt[@]}" install --yes --no-install-recommends wine wine64 gcc-mingw-w64-x86-64-win32
fi

if [[ ! -e $home/python/python.exe ]]; then
    if ! command -v micromamba >/dev/null; then
        echo 'error: Python for Windows is fetched with micromamba. Put that on the PATH.' >&2
        exit 1
    fi
    micromamba create --yes --quiet --prefix "$home/python" --platform win-64 \
        --override-channels --channel conda-forge python=3.11
fi
x86_64-w64-mingw32-gcc -shared -o "$home/python/bcryptprimitives.dll" \
    tests/windows/bcryptprimitives.c -ladvapi32

.venv/bin/uv pip install --quiet --python .venv/bin/python --target "$home/python/Lib/site-packages" \
    --python-platform windows --python-version 3.11 --constraint requirements.lock \
    --reinstall-package plumeline .

export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
if [[ ! -e $WINEPREFIX/ready ]]; then
    wineboot --init
    winecfg -v win10
    wineserver --wait
    touch "$WINEPREFIX/ready"
fi
