"""How far a result without a warning can be trusted, over many seeds of problems with known answers."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from calibration_problems import DELICATE, SIZED_OR_TEMPERED, SOUND, TREACHEROUS, TREACHEROUS_TOO
from calibration_transients import TRANSIENTS
from conftest import BUILD

PROBLEMS = SOUND | TREACHEROUS | SIZED_OR_TEMPERED | DELICATE | TREACHEROUS_TOO | TRANSIENTS
MAY_WARN = TREACHEROUS | TREACHEROUS_TOO
# Another round shares no seed with this one.
FIRST_SEED = 1 + 1_000_000 * int(os.environ.get("CALIBRATION_ROUND", "0"))


def figure(summary, key):
    """A value and its error. `key` is the name of an observable or a derived figure, or a path in the summary."""
    found = (summary["observables"] | summary["derived"]).get(key)
    if found is None:
        found = summary
        for part in key.split("."):
            found = found[int(part) if isinstance(found, list) else part]
    return found.get("mean", found.get("value")), found.get("mcse", found.get("se"))


def outcomes(name, problem, seeds, folder):
    """For each seed, the codes of the warnings, and how many errors each mean is from its truth."""
    for file, text in problem.files.items():
        (folder / file).write_text(text)
    environment = {"LOCKSTEP_CACHE": str(BUILD / "test-kernels"), **os.environ}
    found = []
    for seed in seeds:
        command = [BUILD / "lockstep", *map(str, problem.arguments), f"--seed={seed}", "--threads=1", "--json"]
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, (name, result.stderr)
        summary = json.loads(result.stdout)
        codes = [warning["code"] for warning in summary["warnings"] if warning["code"] not in problem.excused]
        figures = {key: figure(summary, key) for key in problem.truths if not codes}
        errors = [(value - problem.truths[key]) / error for key, (value, error) in figures.items()]
        found.append((name, seed, codes, errors))
    return found


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    # Problems that shared their seeds would share their luck.
    jobs = []
    for k, (name, problem) in enumerate(PROBLEMS.items()):
        seeds = range(FIRST_SEED + 1000 * k, FIRST_SEED + 1000 * k + (8 if name in MAY_WARN else problem.seeds))
        jobs.append((name, problem, seeds, tmp_path_factory.mktemp("job")))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [run for found in pool.map(lambda job: outcomes(*job), jobs) for run in found]


def test_intervals_without_a_warning_cover_the_truth(runs):
    errors = [error for _, _, _, errors in runs for error in errors]
    covered = sum(abs(error) < 1.96 for error in errors) / len(errors)
    print(f"\n{len(PROBLEMS)} problems, {len(runs)} runs: {covered:.1%} of {len(errors)} intervals cover")
    assert 0.93 <= covered <= 0.97


def test_no_result_is_far_wrong_without_a_warning(runs):
    quiet = [(name, seed, abs(error)) for name, seed, _, errors in runs for error in errors]
    print(f"\nthe worst without a warning: {max(quiet, key=lambda each: each[2])}")
    print(f"treacherous runs that warn: {sum(bool(codes) for name, _, codes, _ in runs if name in MAY_WARN)}")
    assert [each for each in quiet if each[2] > 5] == []


def test_sound_problems_seldom_get_a_warning(runs):
    sound = [(name, seed, codes) for name, seed, codes, _ in runs if name not in MAY_WARN]
    alarms = [run for run in sound if run[2]]
    print(f"\nfalse alarms: {len(alarms)} in {len(sound)} runs: {alarms}")
    assert len(alarms) <= 0.01 * len(sound)
