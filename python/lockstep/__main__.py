"""The lockstep command."""

import os
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).with_name("lockstep")
    os.execv(program, ["lockstep", *sys.argv[1:]])


if __name__ == "__main__":
    main()
