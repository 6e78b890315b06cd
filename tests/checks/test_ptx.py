"""The real CUDA back end on a PTX interpreter. LOCKSTEP_PTXSIM names the folder that holds the relinked program."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from conftest import BUILD

SIMULATOR = Path(os.environ["LOCKSTEP_PTXSIM"]).resolve()
EXAMPLES = BUILD.parent / "examples"
STRAGGLERS = "-log_sum_exp(-50 * (x - 1.5)^2, -60 - 50 * (x + 1.5)^2)"


def simulated(*arguments, status=0, **variables):
    command = [SIMULATOR / "lockstep", *map(str, arguments), "--json"]
    environment = os.environ | {f"PTXSIM_{name.upper()}": str(value) for name, value in variables.items()}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stderr if status else json.loads(result.stdout)


def figures(value, path=""):
    if not isinstance(value, dict):
        return {path: value}
    kept = [key for key in value if key not in ("run", "seconds", "notes", "warnings")]
    return {name: each for key in kept for name, each in figures(value[key], f"{path}/{key}").items()}


def test_the_check_of_devices_passes():
    checks = simulated("devices", "--check")["gpus"][0]["checks"]
    assert len(checks) > 10
    assert all(check["passed"] for check in checks)


def test_the_first_command_of_the_readme_agrees_with_the_cpu(tmp_path):
    job = ["sample", EXAMPLES / "groups.stan", "--data", EXAMPLES / "groups.json"]
    gpu, cpu = simulated(*job, "--out", tmp_path / "run", races=0), simulated(*job, "--backend", "cpu")
    assert gpu["run"]["backend"] == "cuda"
    assert not gpu["warnings"]
    assert (tmp_path / "run/report.html").exists()
    for name, found in gpu["observables"].items():
        expected = cpu["observables"][name]
        assert found["mean"] == pytest.approx(expected["mean"], abs=5 * 2**0.5 * expected["mcse"]), name


JOBS = {
    "integers": ["simulate", "ehrenfest", "--chains", 333, "--steps", 1301],
    "states": ["simulate", EXAMPLES / "weather.csv", "--chains", 70, "--steps", 150, "--observe", "twice=2 * x"],
    "restarts": ["sample", "--potential", STRAGGLERS, "--sampler", "mala", "--chains", 200, "--warmup", 50, "--steps", 9],
    "failed starts": ["sample", "--potential", "x - log(x - 3000)", "--sampler", "rwm(step=1)", "--warmup", 0, "--steps", 5],
    "warps": ["sample", "scales", "--dim", 40, "--chains", 5, "--warmup", 6, "--steps", 40, "--sampler", "mala"],
}


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("eager", [0, 1])
def test_summaries_and_draws_match_the_cpu_whenever_queued_work_runs(name, eager, tmp_path):
    def run(backend):
        draws = tmp_path / f"{backend}.csv"
        summary = simulated(*JOBS[name], "--backend", backend, "--draws", draws, "--launch-steps", 37, eager=eager)
        return figures(summary), [float(cell) for row in draws.read_text().split()[1:] for cell in row.split(",")]

    for gpu, cpu in zip(run("cuda"), run("cpu"), strict=True):
        assert gpu == pytest.approx(cpu, rel=1e-8, abs=1e-8)


def test_a_checkpoint_moves_to_the_gpu_and_back(tmp_path):
    job = ["simulate", "ising", "--set", "size=16", "--chains", 3, "--warmup", 2]
    simulated(*job, "--steps", 35, "--backend", "cpu", "--out", tmp_path)
    simulated("resume", tmp_path, "--steps", 70, "--backend", "cuda")
    resumed = simulated("resume", tmp_path, "--steps", 99, "--backend", "cpu")
    assert figures(resumed) == figures(simulated(*job, "--steps", 99, "--backend", "cpu"))
