"""What a run says when it ends."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from rich.console import Console

from fishsweep.console.terminal import print_table, short_path
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.products import STEPS, TABLES, Receipt
from fishsweep.sweep.report_file import REPORT, ReportFile
from fishsweep.wording import counted

_MOST_SWEEPS_IN_FULL = 3  # beyond this, remarks are left to the report


def print_notes(plan: Plan, console: Console) -> None:
    for note, names in _by_text((sweep.name, sweep.notes) for sweep in plan.sweeps).items():
        console.print(f"Note on {names}: {note}", style="yellow")


def print_closing(plan: Plan, console: Console, here: Path) -> None:
    rows: list[list[str | int]] = []
    caveats = []
    has_report = plan.job_marker(REPORT).exists()
    in_full = not has_report or len(plan.sweeps) <= _MOST_SWEEPS_IN_FULL
    for position, sweep in sorted(enumerate(plan.sweeps), key=lambda pair: list(plan.reported).index(pair[1].name)):
        receipts, folder = _receipts(plan, position), short_path(plan.products(position).folder, here)
        _print_remarks(console, sweep.name, [*_troubles(receipts), *(_remarks(receipts) if in_full else ())])
        caveats.append((sweep.name, [caveat for receipt in receipts for caveat in receipt.caveats if in_full]))
        if receipts:
            reused = sweep.points - sweep.to_compute
            rows.append([sweep.name, sweep.points, sweep.to_compute, reused, receipts[0].failed, folder])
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


def _troubles(receipts: list[Receipt]) -> Iterator[str]:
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
