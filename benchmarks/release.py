"""EDOM studies that use no key newer than release 0177118, beside that release. It is taken from git's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import Comparison
from tests.support import ROOT

_RELEASE = "0177118"
_NOISE = 1.1  # two processes of the same code differ by up to this
_ROUNDS = 7
# For each study that it is sent, the CPU seconds of one point: from reading its parameters to its labelled outputs.
_WORKER = """
import json, logging, sys, time
import fishsweep
logging.disable(logging.WARNING)
for line in sys.stdin:
    parameters, start = json.loads(line), time.process_time()
    assert fishsweep.evaluate("edom", **parameters).status == 0
    print(time.process_time() - start, flush=True)
"""


def _studies() -> dict[str, dict[str, Any]]:
    random = np.random.default_rng(0)
    typed = {
        "habitat": random.beta(0.5, 1.5, (10, 300)).tolist(),
        "cell_km": 2,
        "proposals": {"scattered": (random.random((10, 300)) < 0.2).tolist()},
    }
    layers = {
        "cell_km": 3,
        "region": {"file": "example:salish_sea", "bounds": [-124.4, 48.1, -122.3, 49.6]},
        "habitat": {"file": "example:salish_sea", "max_depth_m": 50},
        "proposals": {"islands": {"boxes": [[-123.2, 48.45, -122.8, 48.7]]}},
    }
    return {
        "3,000 typed cells, gravity": typed,
        "the same with 60 years": typed | {"years": 60},
        "the same, optimised": typed | {"effort_model": "optimised"},
        "the Salish Sea at 3 km, from its layers": layers,
    }


def measure() -> Iterator[Comparison]:
    archive = subprocess.run(["git", "archive", _RELEASE, "src"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        print(f"release: skipped, since git has no commit {_RELEASE} here.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        with _worker(ROOT) as ours, _worker(Path(folder)) as theirs:
            for name, study in _studies().items():
                rounds = [[_seconds(worker, study) for worker in (ours, theirs)] for _ in range(_ROUNDS)]
                now, then = map(min, zip(*rounds, strict=True))
                yield Comparison(f"release: edom, {name}", f"release {_RELEASE}", now, then, goal=1 / _NOISE)


def _worker(project: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(project / "src")}
    command = [sys.executable, "-c", _WORKER]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _seconds(worker: subprocess.Popen[str], study: dict[str, Any]) -> float:
    assert worker.stdin
    assert worker.stdout
    print(json.dumps(study), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())
