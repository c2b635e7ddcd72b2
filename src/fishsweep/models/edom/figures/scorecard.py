"""Each proposal's change to each stock and fleet, on one page."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from fishsweep.models.edom.analysis.changes import changes
from fishsweep.models.edom.analysis.comparison import PROPOSAL
from fishsweep.models.edom.figures.bars import fleet_headings
from fishsweep.models.edom.figures.panels import GAIN_AND_LOSS, Subject, label, wrapped
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.wording import signed_percent

_MOST_BLOCKS = 6
_FULL_COLOUR = 2.5  # doublings, or halvings
_MOST_UPRIGHT = 7  # columns whose names fit unturned


def draw(subject: Subject) -> Drawings:
    efforts = subject.like_today[:_MOST_BLOCKS]
    fleets = fleet_headings(subject)
    columns = len(subject.stocks) + len(fleets)
    note = (
        "Today has no closures. Blue is a gain and red a loss. In brackets: the share of habitat closed to all fleets."
    )
    height = len(efforts) * (1.15 * subject.list_height + 0.4) + (0.9 if columns <= _MOST_UPRIGHT else 1.7)
    figure, caption = subject.figure(height, "Long-run change against today", note + subject.optimum_note(efforts))
    widths = [len(subject.stocks), len(fleets)]
    rows = figure.subplots(len(efforts), 2, sharex="col", width_ratios=widths, squeeze=False)
    for effort, row in zip(efforts, rows, strict=True):
        found = changes(subject.at(effort)).sel({PROPOSAL: subject.shown})
        value = np.column_stack([found.value_vs_today.values, found.total_value_vs_today.values])[:, : len(fleets)]
        for panel, values, names in zip(
            row, (found.biomass_vs_today.values, value), (subject.stocks, fleets), strict=True
        ):
            doublings = np.nan_to_num(np.log2(np.clip(1 + values, 1e-3, None)))
            shades = np.sign(doublings) * np.sqrt(
                np.minimum(abs(doublings) / _FULL_COLOUR, 1)
            )  # small changes show too
            scale = {"cmap": GAIN_AND_LOSS, "vmin": -1.35, "vmax": 1.35}
            sns.heatmap(
                shades,
                annot=np.vectorize(signed_percent)(values),
                annot_kws={"fontsize": 8 if columns <= 9 else 6},
                fmt="",
                linewidths=1,
                cbar=False,
                xticklabels=False,
                yticklabels=False,
                ax=panel,
                **scale,
            )
            _name_columns(panel, names, columns)
            panel.tick_params(length=0, labelbottom=effort == efforts[-1])
        texts = [wrapped(subject.named(name), 2.2, lines=2) for name in subject.shown]
        row[0].set_yticks(np.arange(len(texts)) + 0.5, texts, rotation=0)
        row[0].set_title(str(effort))
    rows[-1, 0].set_xlabel("biomass")
    rows[-1, 1].set_xlabel("value")
    figure.align_xlabels()
    yield Drawing("scorecard", figure, caption)


def _name_columns(panel: Axes, names: list[str], columns: int) -> None:
    centres = np.arange(len(names)) + 0.5
    if columns <= _MOST_UPRIGHT:
        panel.set_xticks(centres, [wrapped(label(name), 5.2 / columns) for name in names], rotation=0)
    else:
        panel.set_xticks(centres, [wrapped(label(name), 1.5, lines=3) for name in names], rotation=90, fontsize=7)
