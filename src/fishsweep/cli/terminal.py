"""The terminal: how tables, times and paths are written on it, and the display of a run's progress."""

import threading
import time
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from fishsweep.models.registry import model_names
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.runner.progress import RunWatcher
from fishsweep.wording import joined

_POLL_SECONDS = 0.2
_LINE_SECONDS = 15  # between lines in a log


def terminal(stderr: bool = False, quiet: bool = False) -> Console:
    """Users' text stays text: no markup, and no line breaks put into paths."""
    return Console(stderr=stderr, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_table(console: Console, headings: list[str], rows: list[list[str | int]]) -> None:
    """Numbers go right and text left. Nothing is cut to fit the window."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading, cell in zip(headings, rows[0], strict=True):
        table.add_column(heading, justify="right" if isinstance(cell, int) else "left", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else cell for cell in row))
    unlimited = console.options.update_width(10_000)
    for line in console.render_lines(table, unlimited, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text)


def check_label(name: str) -> str:
    """The heading of a check's row in a table, under that of its sweep."""
    return f"  + {name} check"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def short_path(path: Path, here: Path) -> str:
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


class ProgressDisplay:
    """A bar on a terminal, if `live`; otherwise a line now and then."""

    def __init__(self, plan: Plan, console: Console, live: bool) -> None:
        self._plan, self._console = plan, console
        self._live = Live(console=console, transient=True, auto_refresh=False) if live and console.is_terminal else None
        self._watcher = RunWatcher(plan)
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
        state, points, steps = self._watcher.state(), self._watcher.all_points, self._watcher.all_steps
        tally = f"{state.points:,} of {points:,} points"
        if for_checks := sum(sweep.check_to_compute for sweep in self._plan.sweeps):
            names = joined(dict.fromkeys(sweep.check for sweep in self._plan.sweeps if sweep.check_to_compute))
            tally += f" (with {for_checks:,} for the {names} check)"
        if state.stage == "reporting":
            return state.stage, 1, "writing the report"
        if state.stage == "finishing":
            line = f"cubes, summaries and figures: {state.steps} of {steps} steps"
            return state.stage, state.steps / max(steps, 1), f"{tally}; {line}" if points else line
        if state.stage == "waiting":
            news = "waiting for a job to start"
        elif state.stage == "computing":
            news = f"about {duration(state.seconds_left)} left"
        elif self._plan.scheduler:
            news = "starting (it needs a dask worker)"
        elif any(batch.model in model_names() for batch in self._plan.batches):
            news = "starting (a model's first run compiles its kernels)"
        else:
            news = "starting"
        return state.stage, state.points / points, f"{tally}, {news}"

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
