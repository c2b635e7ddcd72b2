"""Draw a sweep's figures from its cube and summary."""

import itertools
import textwrap
from collections.abc import Iterator

from fishsweep.analysis.file_names import file_stem
from fishsweep.plots.drawing import Drawing, LeftOut
from fishsweep.plots.responses import draw_responses
from fishsweep.plots.theme import save, themed
from fishsweep.study.sweep import Sweep
from fishsweep.sweep.cubes import open_zarr
from fishsweep.sweep.plan import Plan
from fishsweep.sweep.products import CUBE, FIGURES, SUMMARY, Receipt

_INDEX = "README.txt"


def draw(plan: Plan, position: int, threads: int) -> None:
    sweep: Sweep = plan.get("sweeps", position)
    products = plan.products(position)
    cube, summary = open_zarr(products.folder / CUBE), open_zarr(products.folder / SUMMARY).load()
    receipt = Receipt(plan.sweeps[position].stamps["figures"])
    with products.making("figures", receipt) as folder, themed():
        (folder / FIGURES).mkdir()
        drawn: dict[str, str] = {}
        left_out: dict[str, dict[str, None]] = {}  # by reason: each name once, in order
        own = sweep.model.load("figures").draw(cube, summary, sweep.analysis) if sweep.suits_the_models_analysis else ()
        for item in itertools.chain(own, () if sweep.design else _unless_any(drawn, draw_responses(cube, summary))):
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


def _unless_any(drawn: dict[str, str], fallback: Iterator[Drawing | LeftOut]) -> Iterator[Drawing | LeftOut]:
    """A grid that supports none of the model's own figures still gets some."""
    if not drawn:
        yield from fallback


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")
