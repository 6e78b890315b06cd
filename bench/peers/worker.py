"""One peer on one job: worker.py PEER ARGS... It runs once for each seed on its input, and answers in JSON lines."""

import importlib
import json
import os
import sys

CORES = len(os.sched_getaffinity(0))
# For each chain of NUTS.
WARMUP, DRAWS = int(os.environ.get("PEER_WARMUP", 1000)), int(os.environ.get("PEER_DRAWS", 2000))


def main() -> None:
    # JAX uses several cores well only when it sees each as a device.
    os.environ["XLA_FLAGS"] = f"--xla_force_host_platform_device_count={CORES}"
    os.environ["JAX_PLATFORMS"] = "cpu"
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    run = importlib.import_module(sys.argv[1]).prepare(*sys.argv[2:])
    for line in sys.stdin:
        print(json.dumps(run(int(line))), file=answers, flush=True)


if __name__ == "__main__":
    main()
