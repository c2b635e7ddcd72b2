"""A whole run as the user sees it, for `fishsweep run` and `fishsweep.run`."""

import os
import re
import shutil
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from numbers import Integral
from pathlib import Path

from rich.console import Console

from fishsweep.console.closing import print_closing, print_notes, problems
from fishsweep.console.progress import ProgressDisplay
from fishsweep.console.terminal import short_path
from fishsweep.errors import InputError, RunError, show, suggest
from fishsweep.study.study import Outline
from fishsweep.sweep.batching import Machine
from fishsweep.sweep.launch import run_snakemake, snakemake_options
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.planning import STAGES, plan_run
from fishsweep.sweep.settled import Ledger

_FULL_DISK_BYTES = 2**20
_TELLING = re.compile(r"(sbatch|srun): error|SLURM status is")


def run_study(
    outline: Outline,
    console: Console,
    cores: int | None,
    until: str,
    profiles: Sequence[str] = (),
    snakemake_arguments: Sequence[str] = (),
    verbose: bool = False,
) -> None:
    cores = checked_cores(cores)
    if until not in STAGES:
        raise InputError(f"until is {show(until)}. {suggest(until, STAGES)}")
    options = snakemake_options(profiles, snakemake_arguments)
    output, here, ledger = OutputFolder(outline.output), Path.cwd(), Ledger(outline)
    with ExitStack() as stack:
        # A bad study must leave no new folder behind, so a first run claims the output only once it is checked.
        lock = stack.enter_context(output.claim()) if output.store.exists() else None
        settled = ledger.settled(until) if lock and not snakemake_arguments else []  # which may force any job
        study = outline.resolve(skip={sweep.name for sweep in settled})
        lock = lock or stack.enter_context(output.claim())
        plan = plan_run(study, Machine(cores, options.queue_slots), until, settled)
        print_notes(plan, console)
        if options.only_looks:
            if run_snakemake(plan, cores, options, lock, chatter=True):
                raise RunError("Snakemake failed.")
            return
        status = 0
        if snakemake_arguments or not plan.is_finished:
            progress = ProgressDisplay(plan, console, live=not verbose)
            progress.start()
            try:
                status = run_snakemake(plan, cores, options, lock, chatter=verbose)
            finally:
                progress.stop()
        with suppress(OSError):  # the next run only takes longer
            for sweep, planned in zip(study.sweeps, plan.sweeps, strict=False):
                ledger.enter(sweep, planned.stamps)
        print_closing(plan, console, here)
        if found := _what_went_wrong(plan, status, verbose):
            details = [] if verbose else [f"The details are in {short_path(output.log, here)}."]
            raise RunError("\n".join([*found, *details]))


def _what_went_wrong(plan: Plan, status: int, verbose: bool) -> list[str]:
    found = problems(plan)
    if status or not plan.is_finished:
        if shutil.disk_usage(plan.folder).free < _FULL_DISK_BYTES:  # then jobs cannot even say so
            found.append("The disk is full. Make room, and run the same command again.")
        elif not found:
            lines = [] if verbose else plan.output.log.read_text(errors="replace").splitlines()
            telling = list(dict.fromkeys(line.strip() for line in lines if _TELLING.search(line)))[:5]
            found = ["Snakemake stopped before the end.", *(f"    {line}" for line in telling or lines[-5:])]
    return found


def checked_cores(cores: int | None) -> int:
    """By default, all that this process may use."""
    if cores is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(cores, bool) or not isinstance(cores, Integral) or cores < 1:
        raise InputError(f"cores is {show(cores)}. Allowed: a whole number, at least 1.")
    return int(cores)
