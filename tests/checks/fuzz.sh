#!/usr/bin/env bash
# usage: fuzz.sh BUILD SECONDS. Inputs that fail are left in BUILD/findings, and the corpora in BUILD/corpus.
set -euo pipefail
build=$(realpath "$1")
seeds=$(realpath "$(dirname "$0")/../fuzz/seeds")
mkdir -p "$build"/findings "$build"/corpus/{table,stan,process,sampler,checkpoint}
printf '%s\n' table stan process sampler checkpoint | xargs -P "$(nproc)" -I TARGET env \
  "$build/tests/fuzz/fuzz_TARGET" -max_total_time="$2" -timeout=60 -rss_limit_mb=4096 -verbosity=0 -print_final_stats=1 \
  -artifact_prefix="$build/findings/TARGET-" "$build/corpus/TARGET" "$seeds/TARGET"
