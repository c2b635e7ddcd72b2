"""Run Snakemake on a plan, as a child process."""

import contextlib
import io
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fishsweep.errors import InputError, show
from fishsweep.sweep.planning.plan import PARENT_VARIABLE, PLAN_VARIABLE, Plan
from fishsweep.sweep.runner.lock import Lock

_PACKAGE = Path(__file__).parents[2]
_OURS_TO_SET = {
    "config": "--config",
    "configfile": "--configfile",
    "directory": "--directory",
    "snakefile": "--snakefile",
}
_ONLY_LOOKING = ("dryrun", "dag", "rulegraph", "filegraph", "lint", "list_rules", "summary", "detailed_summary")


@dataclass(frozen=True)
class SnakemakeOptions:
    arguments: Sequence[str] = ()
    queue_slots: int | None = None  # the most jobs at once, if they go to a queue
    only_looks: bool = False  # whether Snakemake will only tell what it would do
    only_touches: bool = False  # whether it will mark its jobs as done without running them


def workflow_folder() -> Path:
    """The folder of the Snakefile: inside an installed package, or the root of a checkout."""
    return _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def snakemake_options(profiles: Sequence[str], arguments: Sequence[str]) -> SnakemakeOptions:
    """Read the user's options as Snakemake will, since the plan depends on them."""
    if not (profiles or arguments or os.environ.get("SNAKEMAKE_PROFILE")):
        return SnakemakeOptions()
    from snakemake.cli import parse_args  # slow to import

    arguments = [*arguments, *(part for profile in profiles for part in ("--profile", _find_profile(profile)))]
    with contextlib.redirect_stderr(io.StringIO()) as complaints:
        try:
            parsed = parse_args([*arguments, "--workflow-profile", "none"])[1]
        except SystemExit as stop:
            if not stop.code:  # --help
                raise
            last_line = complaints.getvalue().strip().rpartition("\n")[2]
            raise InputError(f"Snakemake does not accept these options. {last_line}") from None
    for name, flag in _OURS_TO_SET.items():
        if getattr(parsed, name):
            raise InputError(f"{flag} cannot be passed on: fishsweep has read the study by then. Edit the study.")
    only_looks = any(getattr(parsed, name) for name in _ONLY_LOOKING)
    if parsed.executor == "slurm" and not only_looks and shutil.which("sbatch") is None:
        raise InputError("The profile submits to SLURM, but there is no sbatch here. Run this on the cluster.")
    if parsed.executor in (None, "local", "dryrun", "touch"):
        return SnakemakeOptions(arguments, None, only_looks, parsed.touch or parsed.executor == "touch")
    return SnakemakeOptions(arguments, sys.maxsize if parsed.jobs == "unlimited" else int(parsed.jobs or 1), only_looks)


def _find_profile(name: str) -> str:
    """A path; or the name of one of ours; or that of one of the user's, in Snakemake's own places."""
    from snakemake.cli import get_profile_dir

    shipped = {folder.name: folder for folder in (workflow_folder() / "workflow" / "profiles").iterdir()}
    path = Path(name).expanduser()
    if "/" in name or name not in shipped:
        if not (found := get_profile_dir(str(path))):
            places = f"not a folder, not in ~/.config/snakemake, and not built in ({', '.join(sorted(shipped))})"
            raise InputError(f"The profile {show(name)} is {places}.")
        return str(found[1].absolute())
    return str(shipped[name])


def job_environment(plan: Plan) -> dict[str, str]:
    """What jobs need besides the user's environment. They run in the plan's folder, so paths must be absolute."""
    environment = {PLAN_VARIABLE: str(plan.folder)}
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        if paths := os.environ.get(name):
            environment[name] = os.pathsep.join(str(Path(path).absolute()) for path in paths.split(os.pathsep))
    return environment


def job_command() -> str:
    """The start of each rule's shell command."""
    return shlex.join([sys.executable, "-P", "-m", "fishsweep.sweep.runner.job"])


def run_snakemake(plan: Plan, cores: int, options: SnakemakeOptions, lock: Lock, verbose: bool) -> int:
    """Returns its exit status. It shares the lock, which thus holds even if this process is killed."""
    root = workflow_folder()
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    command += ["--workflow-profile", str(root / "workflow" / "profiles" / "default"), "--directory", str(plan.folder)]
    command += ["--cores" if options.queue_slots is None else "--local-cores", str(cores), *options.arguments]
    with contextlib.ExitStack() as stack:
        log = None if verbose else stack.enter_context(plan.output.log.open("w"))
        environment = os.environ | job_environment(plan) | {PARENT_VARIABLE: str(os.getpid())}
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=[lock.fileno()]
        )
        try:
            return process.wait()
        except KeyboardInterrupt:
            print("\nStopping the jobs ...", file=sys.stderr)
            plan.stop()
            # Ctrl-C has reached Snakemake too, and a second one would cut short its cancelling of jobs.
            # A notebook's interrupt, like `kill`, reaches this process alone.
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(timeout=10)
            process.send_signal(signal.SIGINT)
            process.wait()
            raise
