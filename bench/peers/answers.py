"""Seconds from the command to an ESS of 1,000 on every parameter with R-hat under 1.01, beside peers on the same cores.

Each sampler is run for longer and longer until ArviZ finds that it has arrived, and only that last run counts. A peer
takes the better of its two metrics. One that runs out of patience gives a lower bound.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

import netCDF4
import numpy as np
from runners import OutOfPatience, Peer, Result
from scoring import parameters, score
from tables import header, row

ESS, RHAT = 1000, 1.01
PEER_WARMUP = 500  # Half their default, and enough for every model here.
PEERS = {"stanli": ["peer_stanli"], "Stan": ["peer_stan"], "NumPyro": ["peer_jax", "nuts"]}


@dataclass
class Answer:
    cold: float
    warm: float
    bound: str = ""  # ">" if it was stopped.


def has_arrived(result: Result) -> bool:
    return result["ess"] >= ESS and result["rhat"] < RHAT


def ours(program: str, folder: Path, scratch: Path) -> tuple[Answer, float]:
    """Also the gradients for each effective draw, warm-up aside."""
    job = [program, "sample", str(folder / "model.stan"), "--backend", "cpu", "--json"]
    job += ["--data", str(folder / "data.json")] if (folder / "data.json").exists() else []
    for doublings in range(6):
        command = [*job, "--ess", str(ESS << doublings)]
        environment = {**os.environ, "LOCKSTEP_CACHE": tempfile.mkdtemp(dir=scratch)}
        times = []
        for _ in ("cold", "warm"):
            started = time.perf_counter()
            output = subprocess.run(command, capture_output=True, check=True, env=environment).stdout
            times.append(time.perf_counter() - started)
        summary = json.loads(output)
        # The same run, for its draws. Only longer chains can lower R-hat, so their number stays.
        job += ["--chains", str(summary["run"]["chains"])] if doublings == 0 else []
        draws = scratch / "draws.nc"
        subprocess.run([*command, "--draws", str(draws)], capture_output=True, check=True, env=environment)
        with netCDF4.Dataset(draws) as file:
            result = score(
                str(folder), {name: np.asarray(file["posterior"][name][:]) for name in parameters(str(folder))}, 0
            )
        if has_arrived(result):
            return Answer(times[0], times[1]), summary["gradients"] / result["ess"]
    raise SystemExit(f"lockstep did not arrive on {folder.name}.")


def theirs(peer: str, folder: Path, scratch: Path, patience: float) -> Answer:
    best = Answer(patience, patience, ">")
    module, *sampler = PEERS[peer]
    for metric in ("diagonal", "dense"):
        for draws in (500 << doublings for doublings in range(8)):
            os.environ.update(PEER_WARMUP=str(PEER_WARMUP), PEER_DRAWS=str(draws))
            worker = Peer(
                scratch,
                module,
                str(folder),
                *sampler,
                metric,
                patience=min(patience, best.cold + 5 if peer == "stanli" else patience),
            )
            try:
                result = worker(1)
            except OutOfPatience:
                break
            finally:
                del worker
            if has_arrived(result) and (best.bound or result["seconds"] < best.warm):
                best = Answer(result["seconds"] + result["compile"], result["seconds"])
            if has_arrived(result) or 1.3 * result["seconds"] > best.warm and not best.bound:
                break
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument("models", nargs="+", type=Path, help="folders that each hold model.stan and any data.json")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--patience", type=float, default=300, help="seconds after which a peer is stopped")
    options = parser.parse_args()
    cache = Path(options.lockstep).resolve().parent / "peer-cache"
    cache.mkdir(exist_ok=True)
    os.environ["XDG_CACHE_HOME"] = str(cache)
    written = Path(__file__).with_name("posteriors.py").read_text()
    leads = []
    header("Model", "Gradients a draw", "lockstep", *options.peers, "Lead, cold", "Lead, warm")
    with tempfile.TemporaryDirectory() as scratch:
        for folder in options.models:
            own, gradients = ours(options.lockstep, folder, Path(scratch))
            able = [peer for peer in options.peers if peer != "NumPyro" or f"def {folder.name}(" in written]
            found = {peer: theirs(peer, folder, Path(scratch), options.patience) for peer in able}
            cold, warm = (
                min(found.values(), key=lambda each: each.cold),
                min(found.values(), key=lambda each: each.warm),
            )
            leads.append((cold.cold / own.cold, warm.warm / own.warm))
            shown = [own, *(found.get(peer) for peer in options.peers)]
            cells = [f"{each.bound}{each.cold:.2f} / {each.bound}{each.warm:.2f}" if each else "-" for each in shown]
            row(
                folder.name,
                f"{gradients:.0f}",
                *cells,
                f"{cold.bound}{leads[-1][0]:.2g}×",
                f"{warm.bound}{leads[-1][1]:.3g}×",
            )
    print("\nSeconds are with an empty cache / a warm one.")
    for name, each in zip(("Cold", "Warm"), zip(*leads, strict=True), strict=True):
        print(f"{name}: median {median(each):.3g}, worst {min(each):.2g}, geometric mean {geometric_mean(each):.3g}.")


if __name__ == "__main__":
    main()
