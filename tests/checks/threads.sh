#!/usr/bin/env bash
# Runs each threaded part of the CPU back end. PROGRAM is built with ThreadSanitizer, so a race fails the run.
set -euo pipefail
program=$(realpath "$1")
examples=$(realpath "$(dirname "$0")/../../examples")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Kernels are instrumented too, by way of a compiler that adds the flag.
printf '#!/bin/sh\nexec g++ -fsanitize=thread "$@"\n' >compiler
chmod +x compiler
export LOCKSTEP_CXX=$scratch/compiler LOCKSTEP_CACHE=$scratch/cache TSAN_OPTIONS=halt_on_error=1

# ThreadSanitizer needs a layout of memory that address randomisation can deny it.
fixed=(setarch -R)
"${fixed[@]}" true 2>/dev/null || fixed=()
run() { "${fixed[@]}" "$program" "$@" --threads 4 --json >/dev/null; }

run simulate ehrenfest --chains 5000 --steps 300 --launch-steps 70
run simulate ising --set size=6 --chains 1100 --steps 40
run simulate "$examples/weather.csv" --chains 1100 --steps 200 --draws draws.csv --draw-chains 8
run sample "$examples/groups.stan" --data "$examples/groups.json" --warmup 60 --steps 30 --out run --checkpoint-every 0.1
run resume run --steps 50
echo "threads: no races"
