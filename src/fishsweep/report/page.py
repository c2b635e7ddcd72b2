"""Puts the report together: one page that needs no other file and no script, and that can be sent to others."""

import base64
import io
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup
from PIL import Image, ImageChops

from fishsweep.errors import RunError
from fishsweep.report.claims import Standing, gather_claims, read_claims, tested_table
from fishsweep.report.folders import CubeMetadata, SweepFolder
from fishsweep.report.tables import PageTable, Setting, read_csv, settings_by_heading
from fishsweep.sweep.products import CUBE, STEPS, SUMMARY, TABLES, WARNING, ReportFile
from fishsweep.wording import counted

if TYPE_CHECKING:
    from fishsweep.sweep.planning.plan import Plan

_CLAIMS, _FAILURES, _POINTS = (f"{TABLES}/{name}.csv" for name in ("claims", "failures", "points"))

_OPENING_FINDINGS = 12  # shared among the sweeps, though each gets one
_NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?%?)")
_ASIDE = re.compile(r" \(95% interval.*?\)|\. [A-Z].*", re.DOTALL)

_LARGEST_IMAGE = (2000, 16000)  # pixels; WebP stops at 16,383
_NEAR_WHITE, _VISIBLE_STEP = 250, 8  # of 255
_MOST_CHANGED = 0.005  # the share of pixels: the edges of lines and letters, but no filled area

_FOLDER_OF_SOURCE = re.compile(r"(?<!\S)/[^:]*/(?=[^/]+\.py, line \d)")  # where a user's function raised


@dataclass(frozen=True)
class EmbeddedImage:
    base64: str  # of WebP
    width: int
    height: int


@dataclass
class SweepView:
    """What the page shows of one sweep."""

    sweep: SweepFolder
    figures: list[tuple[str, str, EmbeddedImage]] = field(default_factory=list)  # file, caption, image
    tables: list[PageTable] = field(default_factory=list)
    failures: PageTable | None = None
    claims: list[dict[str, str]] = field(default_factory=list)
    settings: dict[str, list[Setting]] = field(default_factory=dict)
    code: str = ""


class PathShortener:
    """Keeps the folders of the author's machine out of the page.

    Each input file's absolute path is cut to the least that tells it from the others. Other paths, as in an error's
    message, lose the part that they share with the results or the home folder. Text that only looks like a path is a
    user's label, and stays.
    """

    def __init__(self, output: Path, cubes: Iterable[CubeMetadata]) -> None:
        names = {name for cube in cubes for name in (*cube.input_digests, cube.attributes["model"].rpartition(":")[0])}
        files = {name: PurePath(name) for name in names if PurePath(name).is_absolute()}
        folders = {output.absolute().parent, output.resolve().parent, Path(os.path.expanduser("~"))}  # noqa: PTH111
        self._short = {f"{folder}/": "…/" for folder in folders if folder.name}
        self._short |= {name: f"…/{_distinct_ending(file, set(files.values()))}" for name, file in files.items()}
        longest_first = sorted(self._short, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<![\w…])({'|'.join(map(re.escape, longest_first))})")

    def __call__(self, text: str) -> str:
        if "/" not in text:
            return text
        text = _FOLDER_OF_SOURCE.sub("…/", text)
        return self._pattern.sub(lambda found: self._short[found[0]], text) if self._short else text


def write_report(plan: "Plan", threads: int) -> None:
    """Write report.html. This is the last job of a run."""
    if not all(plan.marker(STEPS[-1], position).exists() for position in range(len(plan.sweeps))):
        raise RunError("it needs every sweep to be finished.")
    report = ReportFile(plan.output.path)
    page = render_report(plan.output.path, plan.reported, plan.title, threads)
    report.write(page, report.stamp(plan.reported, plan.title))


def render_report(output: Path, sweeps: Mapping[str, bool], title: str, threads: int) -> str:
    """The page's HTML. `sweeps` says of each sweep whether this run checked its folder against the study."""
    folders = [SweepFolder.open(output / name, number, sweeps[name]) for number, name in enumerate(sweeps, 1)]
    shorten = PathShortener(output, [folder.cube for folder in folders if folder.cube])
    with ThreadPoolExecutor(threads) as pool:
        sections = _sections(folders, shorten, pool)
    papers = gather_claims((section.sweep, section.claims) for section in sections)
    by_model, by_input_note = defaultdict(list), defaultdict(list)
    for folder in folders:
        by_model[folder.model].append(folder)
        for note in folder.input_notes:
            by_input_note[note].append(folder)
    return _template(shorten).render(
        title=title,
        version=version("fishsweep"),
        sweeps=folders,
        sections=sections,
        by_model={model: each for model, each in by_model.items() if model},
        by_input_note=by_input_note,
        opening=dict(zip(sweeps, opening_findings([folder.findings for folder in folders]), strict=True)),
        papers=papers,
        claim_counts={standing: sum(len(paper.claims[standing]) for paper in papers) for standing in Standing},
        Standing=Standing,
    )


def _sections(folders: list[SweepFolder], shorten: PathShortener, pool: Executor) -> list[SweepView]:
    """Encoding the figures takes most of the time, so all are started first."""
    started = [
        [(file, caption, pool.submit(folder.read, file, embed)) for file, caption in folder.captions().items()]
        for folder in folders
    ]
    sections = [_section(folder, shorten) for folder in folders]
    for section, figures in zip(sections, started, strict=True):
        section.figures = [(file, caption, image) for file, caption, job in figures if (image := job.result())]
    return sections


def _section(sweep: SweepFolder, shorten: PathShortener) -> SweepView:
    if (cube := sweep.cube) is None:
        return SweepView(sweep)
    section = SweepView(sweep, settings=settings_by_heading(cube), code=loading_lines(sweep, cube, shorten))
    for file in sorted(sweep.files(TABLES, "csv"), key=lambda file: (file == _POINTS, file == _CLAIMS)):
        if file == _CLAIMS:
            section.claims = sweep.read(file, read_claims) or []
            table = tested_table(section.claims, cube)
        else:
            table = sweep.read(file, partial(read_csv, cube=cube))
        if file == _FAILURES:
            section.failures = table
        elif table:
            section.tables.append(table)
    return section


def loading_lines(sweep: SweepFolder, cube: CubeMetadata, shorten: Callable[[str], str]) -> str:
    """Python that opens the cube from the results folder, and selects a part of it.

    Without the ./ in its path, xarray would take a sweep called ~ for the home folder.
    """
    is_like_url = any(mark in sweep.name for mark in ("::", "?", "#", ";"))  # zarr would cut the path there
    lines = ["import xarray as xr"]
    if is_like_url:
        lines.append("from zarr.storage import LocalStore")
    lines.append("")
    stores = {"cube": CUBE, "summary": SUMMARY} if sweep.has_summary else {"cube": CUBE}
    for name, store in stores.items():
        path = repr(f"./{sweep.name}/{store}")
        lines.append(f"{name} = xr.open_zarr({f'LocalStore({path})' if is_like_url else path})")
    output = min(cube.outputs, key=lambda variable: len(variable.sizes), default=cube.variables["status"])
    query = f"cube[{output.name!r}]"
    if grid := cube.description["grid"]:
        name, values = next(iter(grid.items()))
        can_be_shown = isinstance(values, list) and shorten(str(values[0])) == str(values[0])
        query += f".sel({ {name: values[0]}!r})" if can_be_shown else f".isel({ {name: 0}!r})"
    if "replicate" in cube.axes:
        query += ".mean('replicate')"
    return "\n".join([*lines, f"part = {query}.compute()"])


def _template(shorten: PathShortener) -> jinja2.Template:
    def without_paths(value: Any) -> Any:
        return shorten(value) if isinstance(value, str) and not isinstance(value, Markup) else value

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=without_paths,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "commas": "{:,}".format}
    return environment.get_template("page.html")


def _distinct_ending(file: PurePath, files: set[PurePath]) -> str:
    length = 1
    while any(other.parts[-length:] == file.parts[-length:] for other in files - {file}):
        length += 1
    return "/".join(file.parts[1:][-length:])


def opening_findings(findings: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """The findings of each sweep with which the page opens: its main ones, and all its warnings."""
    return [
        [text for text in own if text in main or text.startswith(WARNING)]
        for own, main in zip(findings, _main_findings(findings), strict=True)
    ]


def _main_findings(findings: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Sweeps around the same defaults begin with the same result. So where each gets one, it is the first new one."""
    if (each := _OPENING_FINDINGS // max(1, len(findings))) > 1:
        return [own[:each] for own in findings]
    chosen: list[Sequence[str]] = []
    earlier: list[list[str]] = []
    for own in findings:
        parts = [_NUMBER.split(_ASIDE.sub("", text).removesuffix(".")) for text in own]
        new = [text for text, part in zip(own, parts, strict=True) if not any(_are_alike(part, old) for old in earlier)]
        chosen.append((new or own)[:1])
        earlier += parts
    return chosen


def _are_alike(first: list[str], second: list[str]) -> bool:
    """Words and numbers alternate. Numbers may differ by what other replicates or a coarser grid would explain."""
    return first[::2] == second[::2] and all(
        math.isclose(_value(one), _value(other), rel_tol=0.02, abs_tol=1 if one.endswith("%") else 0)
        for one, other in zip(first[1::2], second[1::2], strict=True)
    )


def _value(text: str) -> float:
    return float(text.replace(",", "").removesuffix("%"))


def embed(png: Path) -> EmbeddedImage:
    """The figure as lossless WebP, since the lossy kind blurs thin coloured lines and is no smaller."""
    with Image.open(png, formats=["PNG"]) as opened:
        image = opened.convert("RGB")
    image.thumbnail(_LARGEST_IMAGE)
    buffer = io.BytesIO()
    _in_fewer_colours(image).save(buffer, "WEBP", lossless=True, quality=0, method=1)
    return EmbeddedImage(base64.b64encode(buffer.getvalue()).decode(), *image.size)


def _in_fewer_colours(image: Image.Image) -> Image.Image:
    """256 colours halve the size. A map or heat map whose shades they would shift keeps its own."""
    indexed = image.quantize(256, Image.Quantize.FASTOCTREE)
    indexed.putpalette([255 if level >= _NEAR_WHITE else level for level in indexed.getpalette() or []])
    reduced = indexed.convert("RGB")
    counts = ImageChops.difference(image, reduced).histogram()
    changed = max(sum(counts[band + _VISIBLE_STEP + 1 : band + 256]) for band in (0, 256, 512))
    return reduced if changed <= _MOST_CHANGED * image.width * image.height else image
