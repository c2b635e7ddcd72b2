"""What a run says when it ends."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console

from fishsweep.console.terminal import print_table, short_path
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.products import STEPS, TABLES, Receipt


def print_notes(plan: Plan, console: Console) -> None:
    for sweep in plan.sweeps:
        for note in sweep.notes:
            console.print(f"Note on {sweep.name}: {note}", style="yellow")


def print_closing(plan: Plan, console: Console, here: Path) -> None:
    rows: list[list[str | int]] = []
    sweeps_by_remark = defaultdict(list)
    for position, sweep in enumerate(plan.sweeps):
        receipts, folder = _receipts(plan, position), short_path(plan.products(position).folder, here)
        for remark in _remarks(receipts):
            sweeps_by_remark[remark].append(sweep.name)
        if receipts:
            reused = sweep.points - sweep.to_compute
            rows.append([sweep.name, sweep.points, sweep.to_compute, reused, receipts[0].failed, folder])
    by_sweeps = defaultdict(list)
    for remark, names in sweeps_by_remark.items():
        by_sweeps[", ".join(names)].append(remark)
    for heading, remarks in by_sweeps.items():
        console.print(f"\n{heading}", style="bold")
        for remark in remarks:
            console.print(
                textwrap.fill(remark, max(console.width, 60), initial_indent="  - ", subsequent_indent="    ")
            )
    if rows:
        console.print()
        print_table(console, ["sweep", "points", "computed", "reused", "failed", "results"], rows)


def _remarks(receipts: list[Receipt]) -> Iterator[str]:
    if not receipts:
        yield "not finished. Any results in its folder are from an earlier run."
    elif flagged := [f"{count:,} {meaning}" for meaning, count in receipts[0].statuses.items() if meaning != "ok"]:
        listed = f" ({TABLES}/failures.csv)" if receipts[0].failed else ""
        yield f"points with a status other than ok: {', '.join(flagged)}{listed}."
    for receipt in receipts:
        yield from receipt.notes


def problems(plan: Plan) -> list[str]:
    """Why the run must not count as a success, as far as its jobs have said."""
    found = list(plan.get_all("errors"))
    for position, sweep in enumerate(plan.sweeps):
        if (receipts := _receipts(plan, position)) and (raised := receipts[0].statuses.get("raised")):
            found.append(f"{raised:,} points of {sweep.name!r} raised an error. The next run tries them again.")
    return found


def _receipts(plan: Plan, position: int) -> list[Receipt]:
    """Of the steps that are current, the cube first."""
    return [plan.products(position).receipt(step) for step in STEPS if plan.marker(step, position).exists()]
