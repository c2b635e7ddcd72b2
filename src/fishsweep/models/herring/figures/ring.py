"""One ring, site by site. Any grid supports it."""

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import by_label
from fishsweep.analysis.settings import setting
from fishsweep.models.herring.figures.panels import (
    COLOURS,
    herring_views,
    is_random,
    rings_note,
    rule_text,
    start_at_zero,
)
from fishsweep.models.herring.scenarios import BEHAVIOUR, MANAGEMENT
from fishsweep.plots.colours import GREY
from fishsweep.plots.drawing import Drawing, Drawings
from fishsweep.plots.theme import letter_panels, new_figure


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    first = cube.isel({REPLICATE: 0}, missing_dims="ignore")
    for view in herring_views(first, []):
        shown = [(name, ring) for name, ring in by_label(view.of(first), BEHAVIOUR) if ring.catch.notnull()]
        management = setting(view.of(cube), MANAGEMENT)
        note = f"{rings_note(first, view, management=management)} {'It is replicate 0. ' * is_random(cube)}"
        note += "The last site lies next to the first."
        figure = new_figure(4.0, f"One ring under {rule_text(view.of(cube))}", note)
        above, below = figure.subplots(2, sharex=True, height_ratios=[1, 2])
        productivity = shown[0][1].site_productivity.dropna("site").values
        edges = np.arange(productivity.size + 1) - 0.5
        above.stairs(np.exp(productivity), edges, fill=True, color=GREY, alpha=0.6)
        above.set(title="productivity at low density", ylabel="recruits per\nspawner")
        for behaviour, ring in shown:
            label = (
                f"{behaviour}: catch {float(ring.catch):#.3g} per site, {float(ring.lost_fraction):.0%} of sites lost"
            )
            biomass = ring.biomass.values[: productivity.size]
            below.stairs(
                biomass,
                edges,
                baseline=None,
                color=COLOURS[behaviour],
                linewidth=1.4,
                label=label,
                zorder=3,
                clip_on=False,
            )
        below.set(title="biomass before harvest", xlabel="spawning site", ylabel="biomass")
        below.set_xlim(edges[0], edges[-1])
        start_at_zero(below, view.of(cube), 1.15)
        below.xaxis.set_major_locator(MaxNLocator(integer=True))
        below.legend(loc="upper right", ncols=2, borderaxespad=0)
        letter_panels([above, below])
        yield Drawing(view.name("ring"), figure, f"Each site's productivity, and the biomass that it ends with. {note}")
