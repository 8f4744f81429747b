#!/usr/bin/env bash
# Runs the simulation for `make simulate`: one SEED, SEEDS of them from FROM on, or new ones FOR a time.
set -euo pipefail
cd "$(dirname "$0")"

fail() {
  echo "make simulate: $1" >&2
  exit 2
}

number='^(0|[1-9][0-9]{0,17})$'
[[ -z $SEED || $SEED =~ $number ]] || fail "SEED=$SEED is not a whole number; write it like SEED=7"
[[ -z $FROM || $FROM =~ $number ]] || fail "FROM=$FROM is not a whole number; write it like FROM=1000"
[[ -z $SEEDS || $SEEDS =~ ^[1-9][0-9]{0,8}$ ]] || fail "SEEDS=$SEEDS is not a number from 1 on; write it like SEEDS=10000"
[[ -z $FOR || $FOR =~ ^([1-9][0-9]*[hms])+$ ]] || fail "FOR=$FOR is not a time; write it like FOR=90s, FOR=10m or FOR=24h"
[[ -z $TRACE || $TRACE == 1 && -n $SEED ]] || fail "TRACE is for one seed; write SEED=7 TRACE=1"
[[ -z $SEED || -z $FROM$SEEDS$FOR ]] || fail "SEED runs one seed; leave out FROM, SEEDS and FOR"
[[ -z $SEEDS || -z $FOR ]] || fail "SEEDS and FOR both say when to stop; give one"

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
    ((end > begin)) || continue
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
