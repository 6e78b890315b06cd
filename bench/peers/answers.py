"""Seconds from the command to an ESS of 1,000 on every parameter with R-hat under 1.01, beside peers on the same cores.

Each sampler is run for longer and longer until ArviZ finds that it has arrived, and only that last run counts. The
peers all run NUTS, so the first tries both metrics and the rest take its better one. A peer is stopped when it runs out
of patience or is clearly not the fastest, and then gives a lower bound.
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
import peer_stan
from models import MAKERS, model_folder
from runners import OutOfPatience, Peer, Result
from scoring import parameters, score
from tables import header, row

ESS, RHAT = 1000, 1.01
PEER_WARMUP = 500  # Half their default, and enough for every model here.
MARGIN = 1.15  # Beyond what the last run's figures call for.
# Each one's worker, and the seconds that it is allowed for starting and for handing over its draws.
PEERS = {"Stan": (["peer_stan"], 10), "stanli": (["peer_stanli"], 3), "NumPyro": (["peer_jax", "nuts"], 25)}


@dataclass
class Answer:
    cold: float
    warm: float
    bound: str = ""  # ">" if it was stopped.


def shortfall(result: Result) -> float:
    """About how many times as long a run must be. It has arrived if that is at most 1."""
    return max(ESS / result["ess"], (result["rhat"] - 1) / (RHAT - 1))


def ours(program: str, folder: Path, scratch: Path) -> tuple[Answer, float]:
    """Also the gradients for each effective draw, warm-up aside."""
    job = [program, "sample", str(folder / "model.stan"), "--backend", "cpu", "--json"]
    job += ["--data", str(folder / "data.json")] if (folder / "data.json").exists() else []
    command, draws = [*job, "--ess", str(ESS)], scratch / "draws.nc"
    names = parameters(str(folder))
    for _ in range(8):
        summary = json.loads(subprocess.run([*command, "--draws", str(draws)], capture_output=True, check=True).stdout)
        with netCDF4.Dataset(draws) as file:
            result = score(str(folder), {name: np.asarray(file["posterior"][name][:]) for name in names}, 0)
        if shortfall(result) <= 1:
            break
        # Only longer chains can lower R-hat, so their number stays.
        steps = round(summary["run"]["steps"] * min(MARGIN * shortfall(result), 4))
        command = [*job, "--ess", str(ESS), "--chains", str(summary["run"]["chains"]), "--steps", str(steps)]
    else:
        raise SystemExit(f"lockstep did not arrive on {folder.name}.")
    environment = {**os.environ, "LOCKSTEP_CACHE": tempfile.mkdtemp(dir=scratch)}
    times = []
    for _ in ("cold", "warm"):
        started = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True, env=environment)
        times.append(time.perf_counter() - started)
    return Answer(times[0], times[1]), summary["gradients"] / result["ess"]


def theirs(peer: str, metric: str, folder: Path, scratch: Path, limit: float) -> Answer:
    """`limit` is for warm-up and sampling."""
    (module, *sampler), allowance = PEERS[peer]
    if peer == "Stan":
        peer_stan.build(folder)
    draws = 500
    while True:
        os.environ.update(PEER_WARMUP=str(PEER_WARMUP), PEER_DRAWS=str(draws))
        try:
            result = Peer(scratch, module, str(folder), *sampler, metric, patience=limit + allowance)(1)
        except OutOfPatience:
            return Answer(limit, limit, ">")
        if shortfall(result) <= 1:
            return Answer(result["seconds"] + result["compile"], result["seconds"])
        if result["seconds"] > limit:
            return Answer(result["seconds"] + result["compile"], result["seconds"], ">")
        draws = round(draws * min(MARGIN * shortfall(result), 8))


def race(peers: list[str], folder: Path, scratch: Path, patience: float) -> dict[str, Answer]:
    diagonal = theirs(peers[0], "diagonal", folder, scratch, patience)
    dense = theirs(peers[0], "dense", folder, scratch, min(diagonal.warm, patience))
    is_dense = not dense.bound and dense.warm < diagonal.warm
    found = {peers[0]: dense if is_dense else diagonal}
    for peer in peers[1:]:
        limit = min(patience, *(each.cold for each in found.values()))
        found[peer] = theirs(peer, "dense" if is_dense else "diagonal", folder, scratch, limit)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lockstep", required=True, help="the program")
    parser.add_argument(
        "models",
        nargs="*",
        default=list(MAKERS),
        help="names in bench/models, or folders with model.stan and any data.json",
    )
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
        for name in options.models:
            folder = model_folder(name, cache / "models")
            own, gradients = ours(options.lockstep, folder, Path(scratch))
            able = [peer for peer in options.peers if peer != "NumPyro" or f"def {folder.name}(" in written]
            found = race(able, folder, Path(scratch), options.patience)
            cold = min(found.values(), key=lambda each: (each.cold, each.bound))
            warm = min(found.values(), key=lambda each: (each.warm, each.bound))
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
    for title, each in zip(("Cold", "Warm"), zip(*leads, strict=True), strict=True):
        print(f"{title}: median {median(each):.3g}, worst {min(each):.2g}, geometric mean {geometric_mean(each):.3g}.")


if __name__ == "__main__":
    main()
