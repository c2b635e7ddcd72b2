"""A whole run as the user sees it, for `fishsweep run` and `fishsweep.run`."""

import os
import re
import shutil
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from numbers import Integral
from pathlib import Path

from rich.console import Console

from fishsweep.cli.terminal import ProgressDisplay, check_label, print_table, short_path
from fishsweep.errors import InputError, RunError, show, suggest
from fishsweep.study.study import Outline
from fishsweep.sweep.output import OutputFolder
from fishsweep.sweep.planning.batches import Machine
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.planning.planner import STAGES, plan_run
from fishsweep.sweep.planning.up_to_date import SweepRecords
from fishsweep.sweep.products import REPORT, STEPS, TABLES, WARNING, Receipt, ReportFile
from fishsweep.sweep.runner.launch import run_snakemake, snakemake_options
from fishsweep.sweep.runner.lock import claim
from fishsweep.wording import counted

_FULL_DISK_BYTES = 2**20
_SLURM_ERROR = re.compile(r"(sbatch|srun): error|SLURM status is")
_MOST_SWEEPS_IN_FULL = 3  # beyond this, remarks are left to the report


def run_study(
    outline: Outline,
    console: Console,
    cores: int | None,
    until: str,
    profiles: Sequence[str] = (),
    snakemake_arguments: Sequence[str] = (),
    verbose: bool = False,
    recompute: bool = False,
) -> None:
    """Plan the study, run its jobs and print the outcome. Raises InputError before any job, and RunError after."""
    cores = checked_cores(cores)
    if until not in STAGES:
        raise InputError(f"until is {show(until)}. {suggest(until, STAGES)}")
    options = snakemake_options(profiles, snakemake_arguments)
    if recompute and options.only_touches:
        raise InputError("--touch computes nothing, so it cannot go with --recompute.")
    output, here, records = OutputFolder(outline.output), Path.cwd(), SweepRecords(outline)
    with ExitStack() as stack:
        # A bad study must leave no new folder behind, so a first run claims the output only once it is checked.
        lock = stack.enter_context(claim(output)) if output.store.exists() else None
        may_skip = lock and not (recompute or snakemake_arguments)  # Snakemake's arguments may force any job
        finished = records.finished_sweeps(until) if may_skip else []
        study = outline.resolve(skip={sweep.name for sweep in finished})
        lock = lock or stack.enter_context(claim(output))
        plan = plan_run(study, Machine(cores, options.queue_slots), until, finished, recompute)
        print_notes(plan, console)
        if options.only_looks:
            if run_snakemake(plan, cores, options, lock, verbose=True):
                raise RunError("Snakemake failed.")
            return
        status = 0
        if snakemake_arguments or not plan.is_finished:
            progress = ProgressDisplay(plan, console, live=not verbose)
            progress.start()
            try:
                status = run_snakemake(plan, cores, options, lock, verbose=verbose)
            except KeyboardInterrupt:
                raise KeyboardInterrupt(*_how_to_go_on(plan)) from None
            finally:
                progress.stop()
        with suppress(OSError):  # the next run only takes longer
            for sweep, planned in zip(study.sweeps, plan.sweeps, strict=False):
                if planned.notes == list(sweep.notes):  # any further note is about the store, which must be read again
                    records.enter(sweep, planned.stamps)
        print_closing(plan, console, here)
        if found := _what_went_wrong(plan, status, verbose):
            details = [] if verbose else [f"The details are in {short_path(output.log, here)}."]
            raise RunError("\n".join([*found, *_how_to_go_on(plan), *details]))


def _how_to_go_on(plan: Plan) -> list[str]:
    """Nothing, unless the same command would throw away the points that this run has finished."""
    advice = "The old points are removed, and finished ones are stored: to go on, run again without --recompute."
    return [advice] if plan.has("discarded", 0) else []


def _what_went_wrong(plan: Plan, status: int, verbose: bool) -> list[str]:
    found = problems(plan)
    if status or not plan.is_finished:
        if shutil.disk_usage(plan.folder).free < _FULL_DISK_BYTES:  # then jobs cannot even say so
            found.append("The disk is full. Make room, and run again.")
        elif not found:
            lines = [] if verbose else plan.output.log.read_text(errors="replace").splitlines()
            from_slurm = list(dict.fromkeys(line.strip() for line in lines if _SLURM_ERROR.search(line)))[:5]
            found = ["Snakemake stopped before the end.", *(f"    {line}" for line in from_slurm or lines[-5:])]
    return found


def checked_cores(cores: int | None) -> int:
    """The number of cores to use: by default, all that this process may. Raises InputError for a bad one."""
    if cores is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(cores, bool) or not isinstance(cores, Integral) or cores < 1:
        raise InputError(f"cores is {show(cores)}. Allowed: a whole number, at least 1.")
    return int(cores)


def print_notes(plan: Plan, console: Console) -> None:
    """The warnings about the study's input, each once."""
    for note, names in _by_text((sweep.name, sweep.notes) for sweep in plan.sweeps).items():
        console.print(f"Note on {names}: {note}", style="yellow")


def print_closing(plan: Plan, console: Console, here: Path) -> None:
    """What a run says when it ends: each sweep's remarks, the table of points, and where the report is."""
    rows: list[list[str | int]] = []
    caveats = []
    has_report = plan.job_marker(REPORT).exists()
    in_full = not has_report or len(plan.sweeps) <= _MOST_SWEEPS_IN_FULL
    for position, sweep in sorted(enumerate(plan.sweeps), key=lambda pair: list(plan.reported).index(pair[1].name)):
        receipts, folder = _receipts(plan, position), short_path(plan.products(position).folder, here)
        remarks = [remark for remark in _remarks(receipts) if in_full or remark.startswith(WARNING)]
        _print_remarks(console, sweep.name, [*_status_remarks(receipts), *remarks])
        caveats.append((sweep.name, [caveat for receipt in receipts for caveat in receipt.caveats if in_full]))
        if receipts:
            reused = sweep.points - sweep.to_compute
            rows.append([sweep.name, sweep.points, sweep.to_compute, reused, receipts[0].failed, folder])
        if receipts and sweep.check:
            counts = sweep.check_points, sweep.check_to_compute, sweep.check_points - sweep.check_to_compute
            rows.append([check_label(sweep.check), *counts, "", ""])
    for caveat, names in _by_text(caveats).items():
        _print_remarks(console, f"On the claims of {names}", [caveat])
    if rows:
        console.print()
        print_table(console, ["sweep", "points", "computed", "reused", "failed", "results"], rows)
    if has_report:
        console.print(f"\nFindings, figures and notes: {short_path(ReportFile(plan.output.path).path, here)}")


def _by_text(texts_by_sweep: Iterable[tuple[str, list[str]]]) -> dict[str, str]:
    """Each text once, with the names of the sweeps that have it."""
    names = defaultdict(list)
    for name, texts in texts_by_sweep:
        for text in texts:
            names[text].append(name)
    return {text: ", ".join(each) for text, each in names.items()}


def _print_remarks(console: Console, heading: str, remarks: list[str]) -> None:
    if remarks:
        console.print(f"\n{heading}", style="bold")
    for remark in remarks:
        console.print(textwrap.fill(remark, max(console.width, 60), initial_indent="  - ", subsequent_indent="    "))


def _status_remarks(receipts: list[Receipt]) -> Iterator[str]:
    if not receipts:
        yield "not finished. Any results in its folder are from an earlier run."
    elif flagged := [f"{count:,} {meaning}" for meaning, count in receipts[0].statuses.items() if meaning != "ok"]:
        listed = f" ({TABLES}/failures.csv)" if receipts[0].failed else ""
        yield f"points with a status other than ok: {', '.join(flagged)}{listed}."
        yield from receipts[0].notes


def _remarks(receipts: list[Receipt]) -> Iterator[str]:
    for receipt in receipts[1:]:
        yield from (*receipt.findings, *receipt.notes)


def problems(plan: Plan) -> list[str]:
    """Why the run must not count as a success, as far as its jobs have said."""
    found = list(plan.get_all("errors"))
    for position, sweep in enumerate(plan.sweeps):
        if (receipts := _receipts(plan, position)) and (raised := receipts[0].statuses.get("raised")):
            found.append(f"{counted(raised, 'point')} of {sweep.name!r} raised an error. The next run tries again.")
    return found


def _receipts(plan: Plan, position: int) -> list[Receipt]:
    """Of the steps that are current, the cube first."""
    return [plan.products(position).receipt(step) for step in STEPS if plan.marker(step, position).exists()]
