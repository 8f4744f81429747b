#!/bin/sh
set -e
getent group otelcol-redcap >/dev/null || groupadd --system otelcol-redcap
getent passwd otelcol-redcap >/dev/null ||
  useradd --system --gid otelcol-redcap --home-dir /var/lib/otelcol-redcap --no-create-home --shell /usr/sbin/nologin otelcol-redcap
