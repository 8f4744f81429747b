#!/bin/sh
set -e
# This also runs during an upgrade. For a removal dpkg passes "remove", and rpm 0.
if [ -d /run/systemd/system ] && { [ "$1" = remove ] || [ "$1" = 0 ]; }; then
  systemctl disable --now otelcol-redcap.service || true
fi
