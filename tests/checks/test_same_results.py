"""Compares this build with another, bit for bit, on jobs that cover every sampler, process, stage and study.

It guards a change of structure that should change no result. OTHER_LOCKSTEP names the other build's program.
"""

import json
import os
import shlex
import shutil
import subprocess

import pytest
from conftest import BUILD

ROOT = BUILD.parent
GROUPS = "sample groups.stan --data groups.json"
SMALL = "--chains 70 --warmup 60 --steps 50"
INPUTS = {
    "weights.csv": "state,weight\nlow,1\nmiddle,3\nhigh,2\nnever,0\nTotal,6\n",
    "numbered.csv": ",2,5,7\n2,0.5,0.25,0.25\n5,0.1,0.8,0.1\n7,0.3,0.3,0.4\n",
    "classes.csv": "y,a,b\n" + "".join(f"{k * k % 3 % 2},{k % 7 - 3},{k % 5 / 2}\n" for k in range(70)),
    "starts.csv": "x[1],x[2]\n1,2\n-1,0.5\n",
    "costly.stan": "transformed data { vector[20000] y = linspaced_vector(20000, 0, 2); } parameters { real mu; }"
    "model { y ~ normal(mu, 1); } generated quantities { real twice = 2 * mu; }",
    "many.stan": "parameters { real x; } model { x ~ std_normal(); }"
    "generated quantities { vector[1500] y = linspaced_vector(1500, 1, 1500) + x; }",
    "failing.stan": "parameters { real x; } model { x ~ std_normal(); }"
    "generated quantities { real y = normal_rng(0, x + 2); }",
    "flat.stan": "parameters { real x; real y; } model { x ~ std_normal(); }",
    "prior.stan": "generated quantities { real y = gamma_rng(2, 1); }",
    "decay.stan": "functions { vector f(real t, vector y, real k) { return -k * y; } } parameters { real<lower=0> k; }"
    "model { k ~ lognormal(0, 0.5); 0.4 ~ normal(ode_rk45(f, [1]', 0, {1}, k)[1, 1], 0.1); }",
}
SAMPLERS = [
    "auto",
    "auto(metric=low-rank)",
    "auto(metric=diagonal)",
    "hmc(leapfrogs=7)",
    "hmc(step=0.3,leapfrogs=6,window=3)",
    "hmc(step=0.3,leapfrogs=6,shortcut=stop)",
    "hmc(step=0.3,leapfrogs=6,shortcut=reverse,group=2)",
    "hmc(step=0.3,leapfrogs=6,temper=1.05,length_jitter=0.3)",
    "hmc(step=0.3,leapfrogs=2,persistence=0.8,integrator=fourth)",
    "hmc(step=1.2,leapfrogs=4,retries=3,integrator=two-stage)",
    "hmc(split=gaussian,leapfrogs=3)",
    "mams",
    "mams(step=0.5,leapfrogs=5)",
    "nuts",
    "rwm(proposal=cauchy)",
    "malta",
    "ula(step=0.2)",
    "independence",
    "mix(0.7: mala, 0.3: rwm(proposal=uniform,step=2))",
    "cycle(hmc(on=x[1:2]), slice(on=x[3]), gibbs(scan=random))",
]
JOBS = [
    *(f"sample gaussian --dim 3 --set rho=0.6 --sampler '{each}' {SMALL}" for each in SAMPLERS),
    # Processes.
    "simulate walk --init 3 --steps 300 --draws draws.csv --thin 7 --draw-chains 3",
    "simulate ehrenfest --chains 8192 --steps 1500 --precision f32",
    "simulate brownian --dim 2 --init starts.csv --observe r=x[1]^2+x[2]^2",
    "simulate sde --drift x-x^3 --diffusion 0.7 --set dt=0.2 --set method=heun",
    "simulate sde --drift x^2 --diffusion x --init 0.1 --set dt=0.01 --steps 600",
    "simulate weather.csv --init stationary",
    "simulate numbered.csv --observe twice=2*x --warmup 20",
    "simulate ising --set size=6 --set field=0.1 --set beta=0.8 --chains 256",
    "simulate ising --set size=3 --set dims=3 --set update=heat-bath --chains 100 --precision f32",
    "simulate ising --set size=8 --set update=cluster --chains 100",
    "simulate potts --set size=6 --set q=10 --set beta=1.5 --chains 128",
    "simulate potts --set size=5 --set update=heat-bath --init cold --chains 64",
    "integrate 'exp(-x^2)' --proposal 'normal(0, 1)'",
    "integrate 1/x^0.9 --bounds 0:2",
    # Targets.
    "sample weights.csv",
    "sample scales --dim 20 --precision f32 --chains 128",
    "sample spring --set lower=0 --set upper=0.9 --chains 128",
    "sample funnel --chains 256",
    "sample two-modes --chains 256",
    "sample hierarchical --sampler 'cycle(hmc(on=theta,scale_by=tau,step=0.3), gibbs(on=tau))' " + SMALL,
    "sample logistic --data classes.csv --set response=y --sampler 'hmc(split=subsets,leapfrogs=4)' " + SMALL,
    "sample double-well --approximation x^2 --sampler 'hmc(split=nested,leapfrogs=4)' --set lower=-1 " + SMALL,
    "sample banana.hpp --chains 128",
    "sample --potential 'log1p(x^2)' --sampler rwm --chains 256",
    "sample --potential '-log_sum_exp(-50*(x-1.5)^2, -60-50*(x+1.5)^2)' --sampler mala",
    "sample --potential '(x-1e6)^2' --precision f32 --init 1e6 --chains 64",
    f"{GROUPS} --only mu --draws draws.csv --chains 64",
    "sample failing.stan --observe z=y+1 --chains 128",
    "sample flat.stan --chains 64",
    "sample prior.stan --ess 300000",
    "sample decay.stan --chains 32 --warmup 60 --steps 30",
    # Pilots, further rounds of warm-up, and extensions.
    "sample costly.stan --draws draws.csv",
    "sample many.stan --ess 1000 --chains 24",
    f"{GROUPS} --ess 3000 --sampler mala",
    "sample quartic --sampler 'rwm(step=0.01)' --chains 16 --ess 1000",
    "sample gaussian --sampler rwm --init 1e9 --chains 256 --steps 400",
    "sample gaussian --dim 60 --set rho=0.9 --sampler 'rwm(metric=unit)' --chains 64 --draws draws.csv --thin 100",
    # Temperatures.
    "sample two-modes --temper --chains 64 --steps 200",
    "sample two-modes --temper --ess 2000 --sampler rwm",
    "sample double-well --set beta=8 --anneal --chains 2048 --sampler 'rwm(step=0.3)'",
    f"{GROUPS} --anneal --chains 512",
    "simulate ising --set size=6 --set beta=0.6 --temper --steps 500",
    "simulate potts --set size=5 --set q=6 --set beta=1.4 --anneal",
    # Other commands.
    "simulate ehrenfest --sweep molecules=4,10 --chains 64",
    "exact weather.csv --init 2",
    f"density {GROUPS.removeprefix('sample ')}",
    "trajectory quartic --sampler 'hmc(step=0.1,leapfrogs=5)' --init 1",
    "analyze classes.csv",
    "study all",
]
KEEP_RESULTS = ("sample", "simulate", "integrate", "analyze")
DEPEND_ON_THE_CLOCK = ("seconds",)


def without_times(value):
    if isinstance(value, dict):
        return {key: without_times(each) for key, each in value.items() if key not in DEPEND_ON_THE_CLOCK}
    return [without_times(each) for each in value] if isinstance(value, list) else value


def results_of(program, job, folder):
    """What the job prints, and the tables that it writes."""
    shutil.copytree(ROOT / "examples", folder)
    for name, text in INPUTS.items():
        (folder / name).write_text(text)
    words = [program, *shlex.split(job), "--json", *(["--out", "run"] if job.startswith(KEEP_RESULTS) else [])]
    environment = {"LOCKSTEP_CACHE": str(BUILD / "test-kernels"), "LOCKSTEP_CACHE_MB": "2048", **os.environ}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tables = [path for path in folder.rglob("*.csv") if path.name != "sweep.csv"]
    return without_times(json.loads(done.stdout)), {path.relative_to(folder): path.read_bytes() for path in tables}


@pytest.mark.parametrize("job", JOBS)
def test_both_builds_give_the_same(job, tmp_path):
    summary, tables = results_of(os.environ.get("THIS_LOCKSTEP", BUILD / "lockstep"), job, tmp_path / "this")
    other_summary, other_tables = results_of(os.environ["OTHER_LOCKSTEP"], job, tmp_path / "other")
    assert summary == other_summary
    assert [name for name in other_tables if tables.get(name) != other_tables[name]] == []
