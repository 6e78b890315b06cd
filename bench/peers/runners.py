"""Each sampler as a function from a seed to what was measured."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np
from scoring import score

Result = dict[str, float]
Runner = Callable[[int], Result]


class OutOfPatience(SystemExit):
    pass


class Peer:
    """A worker, which starts at the first call. So that call is cold, and the rest are warm."""

    def __init__(self, scratch: Path, *arguments: str, patience: float = 600) -> None:
        self.patience = patience
        self.folder = arguments[1]
        self.command = [sys.executable, str(Path(__file__).with_name("worker.py")), *arguments]
        self.log = scratch / "peer.log"
        self.process: subprocess.Popen[str] | None = None

    def __call__(self, seed: int) -> Result:
        if self.process is None:
            with self.log.open("a") as log:
                pipe = subprocess.PIPE
                self.process = subprocess.Popen(
                    self.command, stdin=pipe, stdout=pipe, stderr=log, text=True, start_new_session=True
                )
        assert self.process.stdin and self.process.stdout
        print(seed, file=self.process.stdin, flush=True)
        if not select.select([self.process.stdout], [], [], self.patience)[0]:
            raise OutOfPatience(
                f"{' '.join(self.command)} gave no answer in {self.patience} s. Leave it out with --only."
            )
        answer = self.process.stdout.readline()
        if not answer:
            sys.exit(f"{' '.join(self.command)} failed:\n{self.log.read_text()[-3000:]}")
        result = json.loads(answer)
        if path := result.pop("draws", None):
            with np.load(path) as draws:
                result |= score(self.folder, draws, result["seconds"])
            os.unlink(path)
        return dict(result)

    def __del__(self) -> None:
        if self.process is not None:
            os.killpg(self.process.pid, signal.SIGKILL)  # With the processes that it has started.
            self.process.communicate()


def ours(program: str, scratch: Path, arguments: list[str], posterior: str = "") -> Runner:
    """It has an empty cache of its own, so its first call is cold too."""
    environment = {**os.environ, "LOCKSTEP_CACHE": tempfile.mkdtemp(dir=scratch)}
    draws = scratch / "draws.nc"

    def run(seed: int) -> Result:
        command = [program, *arguments, "--backend", "cpu", "--json", "--seed", str(seed)]
        command += ["--draws", str(draws)] if posterior else []
        summary = json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stdout)
        seconds = summary["seconds"]["warmup"] + summary["seconds"]["sampling"]
        if not posterior:
            return {"seconds": seconds}
        with netCDF4.Dataset(draws) as file:
            values = {name: np.asarray(variable[:]) for name, variable in file["posterior"].variables.items()}
        draws.unlink()
        return {**score(posterior, values, seconds), "compile": summary["seconds"]["compile"]}

    return run
