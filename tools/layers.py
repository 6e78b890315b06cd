"""Checks that includes point one way, and that the host spells each option's name in one place."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
# What each folder may include, besides itself, base, the public headers and kernels/. No row names a later one.
LAYERS = {
    "base": "",
    "job": "",
    "io": "",
    "language": "",
    "stats": "",
    "compile": "",
    "exact": "io",
    "adapt": "compile",
    "backend": "compile",
    "report": "io stats",
    "plan/samplers": "io compile adapt",
    "plan": "job io  language stats compile exact adapt plan/samplers",
    "run": "job io stats compile adapt backend plan/samplers plan",
    "api": "job io stats compile exact backend report plan run",
    "studies": "stats exact backend report run",
    "bench": "job stats compile backend report run",
    "cli": "job io stats compile backend report plan/samplers plan run api studies bench",
}
OPTIONS = SOURCE / "base/options.hpp"


def layer_of(path: str) -> str | None:
    return max((layer for layer in LAYERS if path.startswith(layer + "/")), key=len, default=None)


def check_order() -> Iterator[str]:
    for place, (layer, allowed) in enumerate(LAYERS.items()):
        for later in set(allowed.split()) - set(list(LAYERS)[:place]):
            yield f"tools/layers.py: {layer} names {later}, which does not come before it"


def check_file(path: Path, options: set[str]) -> Iterator[str]:
    name = path.relative_to(SOURCE).as_posix()
    layer = layer_of(name)
    if layer is None:
        yield f"src/{name}: its folder has no row in tools/layers.py"
        return
    for number, line in enumerate(path.read_text().splitlines(), 1):
        included = re.match(r'#include "(.*)"', line)
        target = layer_of(included[1]) if included else None
        if target not in (None, "base", layer, *LAYERS[layer].split()):
            yield f"src/{name}:{number}: {layer} must not depend on {target}"
        if path != OPTIONS and layer != "cli" and not line.lstrip().startswith("//"):
            for option in options.intersection(re.findall(r"--[a-z-]+", line.split("  //")[0])):
                yield f"src/{name}:{number}: take {option} from base/options.hpp"


def main() -> int:
    options = set(re.findall(r'"(--[a-z-]+)"', OPTIONS.read_text()))
    findings = list(check_order())
    for path in sorted(SOURCE.rglob("*")):
        if path.suffix in (".hpp", ".cpp", ".cu"):
            findings += check_file(path, options)
    print("\n".join(findings) or "layers: no findings")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
