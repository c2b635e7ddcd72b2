"""Run Snakemake on a plan, as a child process."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from fishsweep.errors import InputError, show, suggest
from fishsweep.sweep.plan import PLAN_VARIABLE, Plan

_PACKAGE = Path(__file__).parents[1]
_OURS_TO_SET = ("--config", "--configfile", "--configfiles", "-C", "--directory", "-d", "--snakefile", "-s")
# With any of these Snakemake only tells what it would do.
_ONLY_LOOKING = {
    "-n",
    "--dry-run",
    "--dryrun",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--lint",
    "--list-rules",
}
_ONLY_LOOKING |= {"-l", "--summary", "-S", "--help", "-h", "--version", "-v", "-np", "-pn"}


def workflow_folder() -> Path:
    """The folder of the Snakefile: inside an installed package, or the root of a checkout."""
    return _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def only_looks(arguments: Sequence[str]) -> bool:
    return not _ONLY_LOOKING.isdisjoint(arguments)


def snakemake_options(profile: str | None, arguments: Sequence[str]) -> list[str]:
    """Check what the user passes on to Snakemake."""
    for argument in arguments:
        if argument.partition("=")[0] in _OURS_TO_SET:
            raise InputError(f"{argument} cannot be passed on: fishsweep has read the study by then. Edit the study.")
    if profile is None:
        return list(arguments)
    shipped = {folder.name: folder for folder in (workflow_folder() / "workflow" / "profiles").iterdir()}
    folder = Path(profile).expanduser()
    if not folder.exists() and profile not in shipped:
        raise InputError(f"The profile {show(profile)} is neither a folder nor built in. {suggest(profile, shipped)}")
    return [*arguments, "--profile", str(folder.absolute() if folder.exists() else shipped[profile])]


def job_environment(plan: Plan) -> dict[str, str]:
    """What jobs need besides the user's environment. They run in the plan's folder, so paths must be absolute."""
    environment = {PLAN_VARIABLE: str(plan.folder)}
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        if paths := os.environ.get(name):
            environment[name] = os.pathsep.join(str(Path(path).absolute()) for path in paths.split(os.pathsep))
    return environment


def job_command() -> str:
    return shlex.join([sys.executable, "-P", "-m", "fishsweep.sweep.job"])


def run_snakemake(plan: Plan, cores: int, options: Sequence[str], lock: IO[str], chatter: bool) -> int:
    """Returns its exit status. It shares the lock, which thus holds even if this process is killed."""
    root = workflow_folder()
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(root / "Snakefile"),
        "--cores",
        str(cores),
    ]
    command += ["--workflow-profile", str(root / "workflow" / "profiles" / "default")]
    command += ["--directory", str(plan.folder), *options]
    with ExitStack() as stack:
        log = None if chatter else stack.enter_context(plan.output.log.open("w"))
        process = subprocess.Popen(
            command,
            env=os.environ | job_environment(plan),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[lock.fileno()],
        )
        try:
            return process.wait()
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)  # a notebook's interrupt reaches this process alone
            process.wait()
            raise
