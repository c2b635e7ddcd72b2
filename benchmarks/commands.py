"""Run a whole command, and measure it with all its descendants."""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Usage:
    seconds: float  # on the clock
    cpu_seconds: float
    memory: int  # the most that its processes held at once; a page that they share counts in each


def measured(
    arguments: Sequence[object], folder: Path, cores: int = 2, env: Mapping[str, str] | None = None, first_core: int = 0
) -> Usage:
    """Of `python ARGUMENTS`, confined to that many cores."""
    allowed = sorted(os.sched_getaffinity(0))[first_core : first_core + cores]
    started, memory = time.monotonic(), 0
    with (folder / "log.txt").open("w") as log:
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env=os.environ | dict(env or {}),
            stdout=log,
            stderr=subprocess.STDOUT,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        before, polled = os.times(), started
        while process.poll() is None:
            if time.monotonic() - polled > _POLL_SECONDS:
                polled, memory = time.monotonic(), max(memory, _resident(process))
            time.sleep(0.01)
    seconds, after = time.monotonic() - started, os.times()
    if process.returncode:
        raise RuntimeError(f"{arguments} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return Usage(seconds, sum(after[2:4]) - sum(before[2:4]), memory)


def run_sweep(sweep: Mapping[str, Any], folder: Path, until: str = "cube", cores: int = 2) -> Usage:
    """Its results go to results/sweep/ in the folder."""
    folder.mkdir(exist_ok=True)
    (folder / "study.yaml").write_text(json.dumps({"sweeps": {"sweep": sweep}}))
    return measured(["-m", "fishsweep", "run", "study.yaml", "--until", until], folder, cores)


def least(usages: Sequence[Usage]) -> Usage:
    return min(usages, key=lambda usage: usage.seconds)


def _resident(process: psutil.Process) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total
