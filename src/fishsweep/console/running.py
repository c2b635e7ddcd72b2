"""A whole run as the user sees it, for `fishsweep run` and `fishsweep.run`."""

import os
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

from rich.console import Console

from fishsweep.console.closing import print_closing, print_notes, problems
from fishsweep.console.progress import ProgressDisplay
from fishsweep.console.terminal import short_path
from fishsweep.errors import InputError, RunError, show, suggest
from fishsweep.study.study import Study
from fishsweep.sweep.launch import only_looks, run_snakemake, snakemake_options
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.planning import plan_run
from fishsweep.sweep.products import STEPS

_USAGE_ERROR = 2  # Snakemake's exit status


def run_study(
    study: Study,
    console: Console,
    cores: int | None,
    until: str,
    profile: str | None = None,
    snakemake_arguments: Sequence[str] = (),
    verbose: bool = False,
) -> None:
    cores = available_cores() if cores is None else cores
    if isinstance(cores, bool) or not isinstance(cores, Integral) or cores < 1:
        raise InputError(f"cores is {show(cores)}. Allowed: a whole number, at least 1.")
    if until not in STEPS:
        raise InputError(f"until is {show(until)}. {suggest(until, STEPS)}")
    options = snakemake_options(profile, snakemake_arguments)
    output, here = OutputFolder(study.output), Path.cwd()
    with output.claim() as lock:
        plan = plan_run(study, int(cores), until)
        print_notes(plan, console)
        if only_looks(snakemake_arguments):
            if run_snakemake(plan, cores, options, lock, chatter=True):
                raise RunError("Snakemake failed.")
            return
        status = 0
        if snakemake_arguments or any(sweep.steps for sweep in plan.sweeps):
            progress = ProgressDisplay(plan, console, live=not verbose)
            progress.start()
            try:
                status = run_snakemake(plan, cores, options, lock, chatter=verbose)
            finally:
                progress.stop()
        if status == _USAGE_ERROR and options:
            complaint = "" if verbose else output.log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"Snakemake does not accept these options. {complaint}".strip())
        print_closing(plan, console, here)
        found = problems(plan)
        unfinished = not all(plan.marker(until, position).exists() for position in range(len(plan.sweeps)))
        if not found and (status or unfinished):
            last_lines = [] if verbose else output.log.read_text(errors="replace").splitlines()[-5:]
            found = ["Snakemake stopped before the end.", *(f"    {line}" for line in last_lines)]
        if found:
            details = [] if verbose else [f"The details are in {short_path(output.log, here)}."]
            raise RunError("\n".join([*found, *details]))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
