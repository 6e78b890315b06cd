import json
import os
import subprocess
from pathlib import Path

import pytest

BUILD = Path(__file__).resolve().parents[2] / "build"


@pytest.fixture
def lockstep(tmp_path):
    """Runs the program in the test's folder, and returns its JSON, or its message if `status` is not 0."""
    environment = {"LOCKSTEP_CACHE": str(BUILD / "test-kernels"), **os.environ}

    def run(*arguments, status=0):
        command = [BUILD / "lockstep", *map(str, arguments), "--json"]
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        return result.stderr if status else json.loads(result.stdout)

    return run


@pytest.fixture
def groups():
    examples = BUILD.parent / "examples"
    return ["sample", examples / "groups.stan", "--data", examples / "groups.json"]
