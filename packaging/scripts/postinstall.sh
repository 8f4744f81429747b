#!/bin/sh
set -e
# The package does not own the checkpoints, so no upgrade or removal touches them.
install -d -m 0700 -o otelcol-redcap -g otelcol-redcap /var/lib/otelcol-redcap
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload
  systemctl try-restart otelcol-redcap.service || true
fi
