#!/usr/bin/env bash
# Runs the simulation for `make simulate`: one SEED, SEEDS of them from FROM on, or new ones FOR a time.
set -euo pipefail
cd "$(dirname "$0")"

simulate() {
  GOMAXPROCS=1 GOGC=400 ../../build/simulation -test.run '^TestSimulation$' -test.timeout 0 "$@"
}

if [[ -n $SEED ]]; then
  simulate -test.v -seed "$SEED" -seeds 1 ${TRACE:+-trace}
  exit
fi

processes=$(getconf _NPROCESSORS_ONLN)
first=${FROM:-$(($(date +%s) * 1000))}
running=()
for ((i = 0; i < processes; i++)); do
  if [[ -n $SEEDS ]]; then
    begin=$((SEEDS * i / processes)) end=$((SEEDS * (i + 1) / processes))
    simulate -seed $((first + begin)) -seeds $((end - begin)) &
  else
    simulate -seed $((first + i * 1000000000)) -for "${FOR:-1m}" &
  fi
  running+=($!)
done
status=0
for process in "${running[@]}"; do
  wait "$process" || status=1
done
exit $status
