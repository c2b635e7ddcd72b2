"""Show how far a run has got, from the files that its jobs write."""

import threading
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from fishsweep.cli.terminal import duration
from fishsweep.models.registry import model_names
from fishsweep.sweep.planning.plan import Plan, Progress
from fishsweep.sweep.products import REPORT

_POLL_SECONDS = 0.2
_LINE_SECONDS = 15  # between lines in a log


class ProgressDisplay:
    """A bar on a terminal, if `live`; otherwise a line now and then."""

    def __init__(self, plan: Plan, console: Console, live: bool) -> None:
        self._plan, self._console = plan, console
        self._live = Live(console=console, transient=True, auto_refresh=False) if live and console.is_terminal else None
        self._points = sum(batch.points for batch in plan.batches)
        self._markers = [plan.marker(step, n) for n, sweep in enumerate(plan.sweeps) for step in sweep.steps]
        self._most_busy = 1.0  # threads at work at once
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def describe(self) -> tuple[str, float, str]:
        """The stage, the share of it that is done, and a line for the user."""
        reports: dict[int, Progress] = {report.batch: report for report in self._plan.get_all("progress")}
        points = sum(report.points for report in reports.values())
        tally, share = f"{points:,} of {self._points:,} points", points / max(self._points, 1)
        if points == self._points:
            steps = sum(marker.exists() for marker in self._markers)
            finishing = f"cubes, summaries and figures: {steps} of {len(self._markers)} steps"
            if steps == len(self._markers) and self._plan.until == REPORT:
                return "reporting", 1, "writing the report"
            return "finishing", steps / max(len(self._markers), 1), f"{tally}; {finishing}" if points else finishing
        if not reports:
            return "waiting", share, f"{tally}, waiting for a job to start"
        if not any(report.pace for report in reports.values()):
            compiles = any(batch.model in model_names() for batch in self._plan.batches)
            cause = " (a model's first run compiles its kernels)" if compiles else ""
            return (
                "starting",
                share,
                f"{tally}, starting{' (it needs a dask worker)' if self._plan.scheduler else cause}",
            )
        return "computing", share, f"{tally}, about {duration(self._seconds_left(reports))} left"

    def _seconds_left(self, reports: dict[int, Progress]) -> float:
        """A batch that has no pace of its own yet goes at that of its model's others, or else as estimated."""
        batches = self._plan.batches
        known = {batches[n].model: report.pace * batches[n].threads for n, report in reports.items() if report.pace}
        work = busy = 0.0
        for number, batch in enumerate(batches):
            report = reports.get(number, Progress(number, 0, batch.seconds, None))
            work += report.seconds_left * (report.pace * batch.threads if report.pace else known.get(batch.model, 1))
            busy += batch.threads * (number in reports and report.points < batch.points)
        self._most_busy = max(self._most_busy, busy)
        return work / self._most_busy

    def _watch(self) -> None:
        shown_stage, shown_line, shown_at = "", "", 0.0
        display: AbstractContextManager[Any] = self._live or nullcontext()
        with display:
            while not self._stopped.is_set():
                stage, share, line = self.describe()
                if self._live:
                    row = Table.grid(padding=(0, 1))
                    row.add_row(ProgressBar(total=1, completed=share, width=24, pulse=not share), line)
                    self._live.update(row, refresh=True)
                elif stage != shown_stage or (line != shown_line and time.monotonic() - shown_at > _LINE_SECONDS):
                    self._console.print(line)
                    shown_stage, shown_line, shown_at = stage, line, time.monotonic()
                self._stopped.wait(_POLL_SECONDS)
