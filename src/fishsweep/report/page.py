"""Put the report together: one page that needs no other file, and no script."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fishsweep.report.claims import Standing, gather, read_claims, tested_table
from fishsweep.report.folders import SweepFolder
from fishsweep.report.images import Picture, embed
from fishsweep.report.opening import opening_findings
from fishsweep.report.paths import PathShortener
from fishsweep.report.settings import Setting, loading_lines, settings
from fishsweep.report.tables import Table, read_table
from fishsweep.sweep.products import TABLES
from fishsweep.wording import counted

_CLAIMS, _FAILURES, _POINTS = (f"{TABLES}/{name}.csv" for name in ("claims", "failures", "points"))


@dataclass(frozen=True)
class Figure:
    file: str
    caption: str
    picture: Picture


@dataclass
class Section:
    """What the page shows of one sweep."""

    sweep: SweepFolder
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    failures: Table | None = None
    claims: list[dict[str, str]] = field(default_factory=list)
    settings: dict[str, list[Setting]] = field(default_factory=dict)
    code: str = ""


def render_report(output: Path, sweeps: Mapping[str, bool], title: str, threads: int) -> str:
    """`sweeps` says of each of the study's sweeps whether this run checked its folder against the study."""
    folders = [
        SweepFolder.open(output / name, number, is_checked)
        for number, (name, is_checked) in enumerate(sweeps.items(), 1)
    ]
    shorten = PathShortener(output, [folder.cube for folder in folders if folder.cube])
    with ThreadPoolExecutor(threads) as pool:
        sections = _sections(folders, shorten, pool)
    papers = gather((section.sweep, section.claims) for section in sections)
    by_model, by_doubt = defaultdict(list), defaultdict(list)
    for folder in folders:
        by_model[folder.model].append(folder)
        for doubt in folder.doubts:
            by_doubt[doubt].append(folder)
    return _template(shorten).render(
        title=title,
        version=version("fishsweep"),
        sweeps=folders,
        sections=sections,
        by_model={model: each for model, each in by_model.items() if model},
        by_doubt=by_doubt,
        opening=dict(zip(sweeps, opening_findings([folder.findings for folder in folders]), strict=True)),
        papers=papers,
        claim_counts={standing: sum(len(paper.claims[standing]) for paper in papers) for standing in Standing},
        Standing=Standing,
    )


def _sections(folders: list[SweepFolder], shorten: PathShortener, pool: Executor) -> list[Section]:
    """Encoding the figures takes most of the time, so all are started first."""
    started = [
        [(file, caption, pool.submit(folder.read, file, embed)) for file, caption in folder.captions().items()]
        for folder in folders
    ]
    sections = [_section(folder, shorten) for folder in folders]
    for section, figures in zip(sections, started, strict=True):
        section.figures = [
            Figure(file, caption, picture) for file, caption, job in figures if (picture := job.result())
        ]
    return sections


def _section(sweep: SweepFolder, shorten: PathShortener) -> Section:
    if (cube := sweep.cube) is None:
        return Section(sweep)
    section = Section(sweep, settings=settings(cube), code=loading_lines(sweep, cube, shorten))
    for file in sorted(sweep.files(TABLES, "csv"), key=lambda file: (file == _POINTS, file == _CLAIMS)):
        if file == _CLAIMS:
            section.claims = sweep.read(file, read_claims) or []
            table = tested_table(section.claims, cube)
        else:
            table = sweep.read(file, partial(read_table, cube=cube))
        if file == _FAILURES:
            section.failures = table
        elif table:
            section.tables.append(table)
    return section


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
