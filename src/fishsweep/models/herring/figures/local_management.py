"""Local and global management as sites grow unlike: the paper's Fig. 5."""

import xarray as xr

from fishsweep.analysis.scenarios import by_label, within
from fishsweep.analysis.settings import setting, values_of
from fishsweep.models.herring.figures.panels import (
    COLOURS,
    draw_spread,
    herring_views,
    means_in,
    rings_note,
)
from fishsweep.models.herring.scenarios import BEHAVIOUR, MANAGEMENT, RATE, has_own_ring
from fishsweep.plots.colours import FAINT
from fishsweep.plots.drawing import Drawing, Drawings, View
from fishsweep.plots.theme import letter_panels, new_figure


def draw(cube: xr.Dataset, summary: xr.Dataset) -> Drawings:
    managements = sorted(values_of(cube, MANAGEMENT), reverse=True)
    if "local" not in managements or cube.sizes.get("sigma", 0) < 2 or has_own_ring(cube):
        yield "the grid does not vary the sigma of random rings under local management"
        return
    for view in herring_views(cube, [MANAGEMENT, "sigma"]):
        yield _draw_view(cube, summary, view, managements)


def _draw_view(cube: xr.Dataset, summary: xr.Dataset, view: View, managements: list[str]) -> Drawing | str:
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
