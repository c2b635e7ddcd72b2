"""The description of each key of a study, for both the JSON Schema and the reference page."""

from typing import Any

from pydantic import BaseModel

from fishsweep.analysis.requests import BestRequest, Plot, Requests
from fishsweep.cli.listings import COMMON_OPTIONS, allowed_for, default_of
from fishsweep.study.schema import Range, SampleSection, Span, StudySection, SweepSection

_FROM_TO = {"start": "the first value", "stop": "the last value", "log": "whether to space values by their logarithm"}
# The sections that every study has, each with its heading. Models describe their own keys.
COMMON: dict[type[BaseModel], tuple[str, dict[str, str]]] = {
    StudySection: (
        "The study",
        {
            "seed": "replicate r draws its random numbers from (seed, r) alone",
            "output": "the results folder, relative to where the command runs",
            "scheduler": "a dask.distributed cluster to compute on: its address, or a scheduler file ending in .json",
            "sweeps": "the sweeps, by name; each name becomes a folder",
        },
    ),
    SweepSection: (
        "A sweep",
        {
            "model": "a built-in model, a plugin, or a function of your own, as in my_model.py:function",
            "grid": "parameters to vary, each with a list or a range; every combination is computed",
            "fixed": "parameters with one value; those left out take their defaults",
            "sample": "parameters to draw from ranges, for a sensitivity analysis",
            "replicates": "how many random draws to make of each point",
            "analysis": "options for summaries and figures; they never change a point",
        },
    ),
    Range: (
        "A range in `grid`",
        _FROM_TO
        | {
            "stop": "the end, which is included if a step lands on it",
            "step": "the spacing; give this or num",
            "num": "how many values; give this or step",
        },
    ),
    SampleSection: (
        "`sample`",
        {
            "method": "the design",
            "n": "the size of the design: base rows (sobol), trajectories (morris) or rows (lhs)",
            "ranges": "the parameters to sample, each with [start, stop] or a mapping",
            "levels": "for morris, how many values each parameter can take; even, and 4 if left out",
        },
    ),
    Span: ("A range in `sample.ranges`", _FROM_TO | {"start": "the lower end", "stop": "the upper end"}),
    Requests: ("`analysis`, for any model", COMMON_OPTIONS),
    Plot: (
        "An entry of `analysis.plots`",
        {
            "x": "an axis, or a sampled parameter",
            "y": "an output; or an axis, for a heat map",
            "hue": "an axis, with a colour for each value; or the output that a heat map shows",
            "row": "an axis, with a row of panels for each value",
            "col": "an axis, with a column of panels for each value",
        },
    ),
    BestRequest: (
        "An entry of `analysis.best`",
        {
            "axis": "the axis to choose a value of",
            "maximise": "the output to make highest; give this or minimise",
            "minimise": "the output to make lowest; give this or maximise",
        },
    ),
}


def facts(section: type[BaseModel], name: str) -> dict[str, str]:
    """A key's meaning, unit, default, allowed values and source, as text. What is not declared is empty."""
    field = section.model_fields[name]
    extra: Any = field.json_schema_extra or {}
    return {
        "meaning": field.description or (COMMON[section][1][name] if section in COMMON else ""),
        "unit": extra.get("unit", ""),
        "default": default_of(section, name),
        "allowed": allowed_for(field),
        "source": extra.get("source", ""),
    }
