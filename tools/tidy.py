"""Runs clang-tidy on all C++ code, or on the files named: tidy.py BUILD [FILE...]."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
KERNEL_FLAGS = ["-xc++", "-march=native", "-DLOCKSTEP_F32=0", "-DLOCKSTEP_CUDA=0", "-DLOCKSTEP_TEAM=1"]


def preprocessor_flags(build: Path) -> dict[Path, list[str]]:
    """The definitions and include paths of each file that the build compiles. Its other flags are for GCC."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        flags[Path(entry["file"])] = [
            word
            for before, word in zip(words, words[1:], strict=False)
            if word.startswith(("-D", "-I", "-isystem")) or before == "-isystem"
        ]
    return flags


def all_kernels(build: Path) -> Path:
    """One unit with every kernel header, since the build itself compiles none of them."""
    headers = sorted(path for path in (ROOT / "kernels").rglob("*.hpp") if path.name not in ("cpu.hpp", "cuda.hpp"))
    unit = build / "all_kernels.cpp"
    unit.write_text("".join(f'#include "{path}"\n' for path in headers))
    return unit


def tidy(path: Path, flags: list[str]) -> bool:
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(path), "--", "-std=c++20", "-w"]
    result = subprocess.run([*command, *flags], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    known = preprocessor_flags(build)
    found = [path for folder in ("src", "tests", "bench", "examples") for path in (ROOT / folder).rglob("*.cpp")]
    paths = [Path(name).resolve() for name in sys.argv[2:]] or [all_kernels(build), *sorted(found)]
    fallback = known[ROOT / "tests/fuzz/targets.cpp"]
    jobs = {}
    for path in paths:
        compiled_at_run_time = path.name in ("all_kernels.cpp", "probe.cpp", "limits.cpp")
        if path not in known and (path.parent.name == "cuda" or path.stem in ("nvrtc", "cuda_gpu")):
            print(f"tidy: skipping {path.relative_to(ROOT)}, which needs the CUDA toolkit")
        elif compiled_at_run_time:
            jobs[path] = [*KERNEL_FLAGS, f"-I{ROOT}", f"-I{ROOT / 'kernels'}"]
        else:
            jobs[path] = known.get(path, fallback)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        failures = list(pool.map(tidy, jobs, jobs.values())).count(False)
    print(f"tidy: {failures} of {len(jobs)} files have findings")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
