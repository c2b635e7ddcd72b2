"""Figures of how sites differ: what local management gains from that, and one ring site by site."""

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.scenarios import by_label, within
from fishsweep.analysis.settings import setting, values_of
from fishsweep.models.herring.analysis.scenarios import BEHAVIOUR, MANAGEMENT, RATE, has_own_ring
from fishsweep.models.herring.figures.panels import (
    COLOURS,
    draw_spread,
    herring_views,
    is_random,
    means_in,
    rings_note,
    rule_text,
    start_at_zero,
)
from fishsweep.plots.colours import FAINT, GREY
from fishsweep.plots.drawing import Drawing, Drawings, View
from fishsweep.plots.theme import letter_panels, new_figure
from fishsweep.wording import sentences


def draw_local_management(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The catch under local and global management against the spread of productivity: the paper's Fig. 5."""
    managements = sorted(values_of(cube, MANAGEMENT), reverse=True)
    if "local" not in managements or cube.sizes.get("sigma", 0) < 2 or has_own_ring(cube):
        yield "the grid does not vary the sigma of random rings under local management"
        return
    for view in herring_views(cube, [MANAGEMENT, "sigma"]):
        yield _draw_managements(cube, summary, view, managements)


def _draw_managements(cube: xr.Dataset, summary: xr.Dataset, view: View, managements: list[str]) -> Drawing | str:
    data = means_in(view, cube, summary)
    unit = float(data.homogeneous_msy)
    if not unit > 0:
        return "a homogeneous ring, which it takes as the unit, gives no catch"
    both = len(managements) == 2
    note = (
        f"1 is the best catch of a homogeneous ring, {unit:.4g} per site. "
        f"{rings_note(cube, view, 'bands are one standard deviation', None if both else 'local')}"
    )
    figure = new_figure(3.3, "What site-by-site management is worth", note, width=7.2 if both else 4.8)
    panels = figure.subplots(1, len(managements), sharey=True, squeeze=False)[0]
    for panel, management in zip(panels, managements, strict=True):
        panel.axhline(1, color=FAINT, linewidth=1, zorder=0)
        for behaviour, line in by_label(within(data, {MANAGEMENT: management}), BEHAVIOUR):
            style = {"label": behaviour, "linestyle": "--" if behaviour == "GWOFF" else "-"}
            draw_spread(panel, line.sigma, line.catch_mean / unit, line.catch_sd / unit, COLOURS[behaviour], **style)
        rule = "each site's optimal escapement" if management == "local" else f"F = {setting(data, RATE):g} everywhere"
        panel.set(title=f"{management}: {rule}", xlabel="spread of log productivity, sigma")
        panel.margins(x=0)
    panels[0].set_ylabel("catch (homogeneous ring = 1)")
    panels[0].legend(loc="upper left")
    if both:
        letter_panels(panels)
    caption = "The catch as sites grow unlike. Local management is the feasible rule. As Fig. 5."
    return Drawing("local_management", figure, f"{caption} {note}")


def draw_ring(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    """The productivity and the final biomass of each site of the first ring. Any grid supports it."""
    first = cube.isel({REPLICATE: 0}, missing_dims="ignore")
    for view in herring_views(first, []):
        shown = [(name, ring) for name, ring in by_label(view.of(first), BEHAVIOUR) if ring.catch.notnull()]
        management = setting(view.of(cube), MANAGEMENT)
        which = "It is replicate 0." if is_random(cube) else ""
        note = sentences(rings_note(first, view, management=management), which, "The last site lies next to the first.")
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
