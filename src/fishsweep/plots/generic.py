"""Which of the figures that fit any cube a sweep gets."""

from collections.abc import Iterator

from fishsweep.analysis.dimensions import REPLICATE
from fishsweep.analysis.requests import GENERIC_FIGURES, GRID_FIGURES, SAMPLE_FIGURES, Requests
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.requested import draw_best, draw_plot
from fishsweep.plots.responses import draw_heat_maps, draw_leading_responses
from fishsweep.plots.samples import draw_indices, draw_scatter
from fishsweep.plots.shares import draw_variance_shares
from fishsweep.plots.subject import Subject


def draw_requested(subject: Subject, requests: Requests) -> Iterator[Drawing | LeftOut]:
    yield from filter(None, (draw_plot(subject, plot) for plot in requests.plots or ()))
    yield from filter(None, (draw_best(subject, best) for best in requests.best or ()))


def draw_generic(subject: Subject, listed: list[str] | None, has_responses: bool) -> Iterator[Drawing | LeftOut]:
    """Only a figure that the study lists is reported as left out."""
    for name in _worth_drawing(subject, has_responses) if listed is None else listed:
        for item in _draw(subject, name, listed is not None) if name in GENERIC_FIGURES else ():
            if isinstance(item, Drawing):
                yield item
            elif listed is not None:
                yield LeftOut(name, item)


def _worth_drawing(subject: Subject, has_responses: bool) -> tuple[str, ...]:
    if subject.design or not subject.is_analysed:
        return SAMPLE_FIGURES
    if len(subject.parameters) > 1:
        return GRID_FIGURES
    # A lone axis explains all that replicates do not, and response_to_AXIS has its curves.
    return ("variance_shares",) * (subject.cube.sizes.get(REPLICATE, 1) > 1) + ("responses",) * (not has_responses)


def _draw(subject: Subject, name: str, is_listed: bool) -> Iterator[Drawing | str]:
    if (name in SAMPLE_FIGURES) != bool(subject.design):
        yield "the sweep is a sample, not a grid alone" if subject.design else "the sweep has no 'sample'"
    elif not subject.outputs:
        yield "no output has one number for each point"
    elif not subject.is_analysed:
        yield "the grid has no axis with two or more values"
    elif name == "heat_maps":
        yield from draw_heat_maps(subject, fewest_values=2 if is_listed else 3)
    else:
        yield from {
            "variance_shares": draw_variance_shares,
            "responses": draw_leading_responses,
            "indices": draw_indices,
            "scatter": draw_scatter,
        }[name](subject)
