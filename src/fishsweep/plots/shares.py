"""How much of each output's variance each axis of a grid explains."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.plots.axes import wrapped
from fishsweep.plots.colours import INK
from fishsweep.plots.drawing import Drawing
from fishsweep.plots.subject import Subject, not_shown
from fishsweep.plots.theme import new_figure
from fishsweep.wording import sentences

_MOST_OUTPUTS = 20


def draw_variance_shares(subject: Subject) -> Iterator[Drawing | str]:
    reasons = subject.reasons()
    rows = [row for row, reason in enumerate(reasons.values()) if not reason][:_MOST_OUTPUTS]
    if not rows:
        yield "no output both varies and has a value at enough points"
        return
    outputs = [list(reasons)[row] for row in rows]
    main, total = (subject.measure(name)[rows] for name in ("main_share", "total_share"))
    order = np.argsort(-total[0], kind="stable")
    axes = [wrapped(subject.parameters[axis], 22, 3) for axis in order]
    rest = {"interactions": "interaction_share"} if len(axes) > 1 else {}
    rest |= {"replicates": "replicate_share"} if subject.cube.sizes.get(REPLICATE, 1) > 1 else {}
    parts = np.column_stack([main[:, order], *(subject.measure(name)[rows] for name in rest.values())])
    tables = [("Alone: each row adds up to 100", parts, [*axes, *rest])]
    tables += [("With its interactions", total[:, order], axes)] if len(axes) > 1 else []
    lacking = (subject.measure("points_used")[rows] < subject.cube.status.size).tolist()
    note = sentences(
        "Per cent of the variance over this grid, so shares depend on the values chosen for each axis.",
        "* Leaves out points that have no value." * any(lacking),
        not_shown(reasons, outputs),
    )
    widths = [values.shape[1] for _, values, _ in tables]
    width = max(6, 2 + 0.36 * sum(widths))
    figure = new_figure(1.6 + 0.27 * len(rows), "What explains each output", note, width=width)
    panels = figure.subplots(1, len(tables), squeeze=False, sharey=True, width_ratios=widths)[0]
    for panel, (title, values, columns) in zip(panels, tables, strict=True):
        _draw_table(panel, values, columns)
        panel.set_title(title)
    if rest:
        panels[0].axvline(len(axes) - 0.5, color="white", linewidth=5)
    labels = [wrapped(name, 32, 2) + " *" * lacks for name, lacks in zip(outputs, lacking, strict=True)]
    panels[0].set_yticks(range(len(rows)), labels)
    reading = "Each row divides an output's variance among the axes, and darker is more."
    if len(axes) > 1:
        reading += " An axis with a larger share on the right acts through others; one with 0 there has no effect."
    yield Drawing("variance_shares", figure, sentences(reading, note))


def _draw_table(panel: Axes, shares: np.ndarray, columns: list[str]) -> None:
    rows, edges = np.arange(len(shares) + 1) - 0.5, np.arange(len(columns) + 1) - 0.5
    panel.pcolormesh(edges, rows, shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white", linewidth=1)
    for (row, column), share in np.ndenumerate(shares):
        text = "<1" if 0 != abs(share) < 0.005 else f"{100 * share:.0f}"
        colour = "white" if share > 0.6 else INK
        panel.text(column, row, text, ha="center", va="center", fontsize=8, color=colour, in_layout=False)
    panel.set_xticks(range(len(columns)), columns, rotation=45, ha="right", rotation_mode="anchor")
    panel.set_ylim(rows[-1], rows[0])
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
