"""Draw a sweep's figures from its cube and summary."""

import textwrap
from collections.abc import Iterator

import xarray as xr

from fishsweep.analysis.outputs import in_order
from fishsweep.analysis.requests import GENERIC_FIGURES
from fishsweep.analysis.summary import file_stem
from fishsweep.plots.cube_outputs import CubeOutputs
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.generic import draw_generic, draw_requested, draw_responses
from fishsweep.plots.theme import save, themed
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.products import CUBE, FIGURES, SUMMARY, Receipt
from fishsweep.sweep.steps.cubes import open_zarr

_INDEX = "README.txt"


def draw(plan: Plan, position: int, threads: int) -> None:
    """Make figures/ of the sweep at `position`, with a list of their captions."""
    sweep: Sweep = plan.get("sweeps", position)
    products = plan.products(position)
    cube, summary = open_zarr(products.folder / CUBE), open_zarr(products.folder / SUMMARY).load()
    receipt = Receipt(plan.sweeps[position].stamps["figures"])
    with products.making("figures", receipt) as folder, themed():
        (folder / FIGURES).mkdir()
        drawn: dict[str, str] = {}
        left_out: dict[str, dict[str, None]] = {}  # by reason: each name once, in order
        for item in _figures(sweep, cube, summary):
            if isinstance(item, Drawing):
                stem = file_stem(item.name, taken=drawn)
                save(item.figure, folder / FIGURES / stem)
                drawn[stem] = item.caption
            else:
                left_out.setdefault(item.reason, {})[item.name] = None
        receipt.captions, receipt.left_out = drawn, {reason: list(names) for reason, names in left_out.items()}
        receipt.notes = [f"left out {', '.join(names)}: {reason}." for reason, names in left_out.items()]
        entries = [f"{stem}.png, .pdf\n{_indented(caption)}" for stem, caption in drawn.items()]
        entries += [
            f"Left out: {', '.join(names)}\n{_indented(f'Because {reason}.')}" for reason, names in left_out.items()
        ]
        (folder / FIGURES / _INDEX).write_text("\n\n".join(entries) + "\n", encoding="utf-8")


def _figures(sweep: Sweep, cube: xr.Dataset, summary: xr.Dataset) -> Iterator[Drawing | LeftOut]:
    listed, results = sweep.requests.figures, CubeOutputs(in_order(cube), summary, sweep.design)
    own_listed = [name for name in listed or () if name not in GENERIC_FIGURES]
    yield from draw_requested(results, sweep.requests)
    wants_own, has_own = listed is None or bool(own_listed), False
    if not sweep.suits_the_models_analysis:
        yield from (LeftOut(name, "the model draws it for grids, and the sweep is a sample") for name in own_listed)
    elif wants_own:
        for item in sweep.model.load("figures").draw(cube, summary, sweep.analysis):
            has_own |= isinstance(item, Drawing)
            yield item
    falls_back = wants_own and not has_own and not sweep.design
    yield from draw_generic(results, listed, has_responses=falls_back)
    if falls_back:
        yield from draw_responses(cube, summary)


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")
