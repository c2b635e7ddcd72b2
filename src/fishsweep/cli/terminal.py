"""The terminal, and the way that numbers and paths are written on it."""

from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text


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


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def short_path(path: Path, here: Path) -> str:
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
