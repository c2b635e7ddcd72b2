"""The end of a sweep's section: its resolved settings, and the lines of Python that open its cube."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fishsweep.report.folders import CubeMetadata, SweepFolder
from fishsweep.sweep.products import CUBE, SUMMARY

_MOST_NUMBERS, _MOST_LABELS = 12, 40
_MOST_CHARACTERS = 1500  # a map may be typed into the study


@dataclass(frozen=True)
class Setting:
    name: str
    value: str
    meaning: str = ""


def settings_by_heading(cube: CubeMetadata) -> dict[str, list[Setting]]:
    """The sweep's grid, sample and fixed parameters, as rows of text."""
    description = cube.description
    groups = {
        "Grid": [Setting(name, _text(axis), cube.variables[name].meaning) for name, axis in description["grid"].items()]
    }
    if sample := description.get("sample"):
        design = _text({key: value for key, value in sample.items() if key != "ranges"})
        groups[f"Sample ({design})"] = [
            Setting(name, _range(span), cube.variables[name].meaning) for name, span in cube.ranges.items()
        ]
    groups["Fixed, defaults included"] = list(_rows(description["fixed"]))
    resolved = set(description["fixed"])
    for key in filter(lambda key: key.startswith("by_"), description):
        for choice, values in description[key].items():
            groups[f"Where {key.removeprefix('by_')} is {choice}"] = list(_rows(values))
            resolved |= set(values)
    # The description leaves out a section of which the grid varies one part, and a parameter that is ignored.
    rest = {
        name: value for name, value in description["as_typed"]["fixed"].items() if name.split(".")[0] not in resolved
    }
    groups["Also in the study, as typed"] = list(_rows(rest))
    return {heading: rows for heading, rows in groups.items() if rows}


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


def _range(span: Mapping[str, Any]) -> str:
    return f"{_text(span['start'])} to {_text(span['stop'])}{', on a log scale' if span['log'] else ''}"


def _rows(values: Mapping[str, Any]) -> Iterator[Setting]:
    """One row for each parameter, or for each part of one that is nested more than one level deep."""
    for name, value in values.items():
        is_section = isinstance(value, Mapping) and "file" not in value
        if is_section and any(isinstance(part, Mapping | list) for part in value.values()):
            yield from (Setting(f"{name}.{key}", _text(part)) for key, part in value.items())
        else:
            yield Setting(name, _text(value))


def _text(value: Any, is_nested: bool = False) -> str:
    """A value much as a study would spell it, cut short if it is long."""
    if isinstance(value, Mapping):
        text, brackets = ", ".join(f"{key}: {_text(part, True)}" for key, part in value.items()), "{}"
    elif isinstance(value, list):
        text, brackets = _listed(value), "[]"
    elif isinstance(value, float):
        return f"{value:.12g}"
    elif value is None or isinstance(value, bool):
        return json.dumps(value)
    else:
        return str(value)
    if is_nested or not value:
        return brackets[0] + text + brackets[1]
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS].rpartition(', ')[0]}, … (cut here)"


def _listed(values: list[Any]) -> str:
    if len(values) <= (_MOST_LABELS if values and isinstance(values[0], str) else _MOST_NUMBERS):
        return ", ".join(_text(value, True) for value in values)
    return f"{_listed(values[:3])}, …, {_text(values[-1], True)} ({len(values):,} values)"
