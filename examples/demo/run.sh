#!/usr/bin/env bash
# Runs the simulator and the collector until Ctrl-C, or for DURATION (20s, 5m).
# With --ui the entries go to VictoriaLogs instead of the terminal.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ ! ${DURATION:-} =~ ^([0-9]+[smh]?)?$ ]]; then
  echo "DURATION must be a whole number with s, m or h, such as 20s" >&2
  exit 2
fi

STATE_DIRECTORY=$(mktemp -d)
export STATE_DIRECTORY
started=()
finish() {
  trap '' INT TERM
  # Last started, first stopped: the collector never sees its peers go.
  for ((i = ${#started[@]} - 1; i >= 0; i--)); do
    kill "${started[i]}" 2>/dev/null || true
    wait "${started[i]}" 2>/dev/null || true
  done
  rm -rf "$STATE_DIRECTORY"
}
trap finish EXIT
trap 'exit 0' INT TERM

# await FILE PATTERN waits for the last process started to write PATTERN.
await() {
  until grep -q "$2" "$1" 2>/dev/null; do
    kill -0 "$!" 2>/dev/null || { cat "$1" >&2; exit 1; }
    sleep 0.1
  done
}

configs=(--config examples/demo/collector.yaml)
backlog=5
if [[ ${1:-} == --ui ]]; then
  export UI_ADDRESS=${UI_ADDRESS:-127.0.0.1:9428}
  .tools/victoria-logs -httpListenAddr "$UI_ADDRESS" -storageDataPath "$STATE_DIRECTORY/store" >"$STATE_DIRECTORY/store.log" 2>&1 &
  started+=($!)
  await "$STATE_DIRECTORY/store.log" 'started server'
  configs+=(--config examples/demo/victorialogs.yaml)
  backlog=1500
  echo "Open http://$UI_ADDRESS/select/vmui/#/?query=*"
fi

bin/redcap-sim -listen 127.0.0.1:0 -timezone America/Chicago -backlog $backlog -backlog-span 1h >"$STATE_DIRECTORY/sim.log" 2>&1 &
started+=($!)
await "$STATE_DIRECTORY/sim.log" '^token:'
REDCAP_ENDPOINT=$(sed -n 's/^endpoint: //p' "$STATE_DIRECTORY/sim.log")
REDCAP_TOKEN=$(sed -n 's/^token: //p' "$STATE_DIRECTORY/sim.log")
export REDCAP_ENDPOINT REDCAP_TOKEN
echo "A simulated REDCap is at $REDCAP_ENDPOINT. Ctrl-C ends the demo."

bin/otelcol-redcap "${configs[@]}" &
started+=($!)
collector=$!

case ${DURATION:-} in
  '') seconds=-1 ;;
  *h) seconds=$((10#${DURATION%h} * 3600)) ;;
  *m) seconds=$((10#${DURATION%m} * 60)) ;;
  *) seconds=$((10#${DURATION%s})) ;;
esac
while ((seconds-- != 0)); do
  kill -0 "$collector" 2>/dev/null || exit 1
  sleep 1
done
