"""Stan's NUTS, with a chain on each core.

The compiler and library are pystan's, from its httpstan package. Its server is left out: that sends each draw through
a socket as JSON, which can take longer than sampling it, and offers neither a dense metric nor -march=native.
"""

import hashlib
import importlib.util
import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scoring import hand_over
from worker import CORES, DRAWS, WARMUP

DRIVER = Path(__file__).with_name("stan_nuts.cpp")
FLAGS = (
    *("-std=c++17", "-O3", "-march=native", "-fno-math-errno", "-w", "-pthread"),
    *("-DSTAN_NO_RANGE_CHECKS", "-DBOOST_DISABLE_ASSERTS", "-DNDEBUG"),
)


def stan_home() -> Path:
    spec = importlib.util.find_spec("httpstan")
    assert spec and spec.origin
    return Path(spec.origin).parent


def cached(name: str, source: Path) -> Path:
    digest = hashlib.sha256(f"{FLAGS}{stan_home()}{DRIVER.read_text()}{source.read_text()}".encode()).hexdigest()
    return Path(os.environ["XDG_CACHE_HOME"]) / f"stan-{name}-{digest[:16]}"


def compile_cpp(*arguments: object) -> None:
    subprocess.run(["g++", *FLAGS, "-isystem", str(stan_home() / "include"), *map(str, arguments)], check=True)


def build_common() -> Path:
    """The driver and a precompiled header, which all models share, as under CmdStan."""
    folder = cached("common", DRIVER)
    if not (folder / "done").exists():
        (folder / "stan/model").mkdir(parents=True, exist_ok=True)
        header = "stan/model/model_header.hpp"
        jobs = [
            ("-c", DRIVER, "-o", folder / "driver.o"),
            (stan_home() / "include" / header, "-o", folder / f"{header}.gch"),
        ]
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(lambda job: compile_cpp(*job), jobs))
        (folder / "done").touch()
    return folder


def build(posterior: Path) -> Path:
    """Returns the program. Beside it is the time that it took to make."""
    common, program = build_common(), cached(posterior.name, posterior / "model.stan")
    if not program.with_suffix(".seconds").exists():
        started, source, libraries = time.perf_counter(), program.with_suffix(".cpp"), stan_home() / "lib"
        subprocess.run([stan_home() / "stanc", "--O1", f"--o={source}", posterior / "model.stan"], check=True)
        compile_cpp(
            "-I",
            common,
            source,
            common / "driver.o",
            "-o",
            program,
            "-L",
            libraries,
            f"-Wl,-rpath,{libraries}",
            "-ltbb",
        )
        program.with_suffix(".seconds").write_text(str(time.perf_counter() - started))
    return program


def prepare(folder: str, metric: str) -> Callable[[int], dict[str, float]]:
    program = build(Path(folder))

    def chain(seed: int, number: int) -> list[str]:
        arguments = (program, Path(folder) / "data.json", metric, seed, number, WARMUP, DRAWS)
        return subprocess.check_output(list(map(str, arguments)), text=True).splitlines()

    def run(seed: int) -> dict[str, float]:
        with ThreadPoolExecutor(CORES) as pool:
            outputs = list(pool.map(lambda number: chain(seed, number), range(1, CORES + 1)))
        values = np.stack([np.loadtxt(lines[2:]) for lines in outputs])
        variables = np.array([name.partition(".")[0] for name in outputs[0][1].split()])
        draws = {variable: values[:, :, variables == variable] for variable in set(variables)}
        seconds = max(float(lines[0]) for lines in outputs)
        return {**hand_over(draws, seconds), "compile": float(program.with_suffix(".seconds").read_text())}

    return run
