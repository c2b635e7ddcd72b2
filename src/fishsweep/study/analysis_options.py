"""Check a sweep's `analysis`: the model's own options, and those that every model has."""

from collections.abc import Mapping, Sequence
from typing import Any

from fishsweep.analysis.requests import Requests
from fishsweep.models.contract import Model
from fishsweep.models.fields import Section
from fishsweep.study.axes import Axis
from fishsweep.study.document import Document, Place
from fishsweep.study.schema import reported


def read_analysis(
    document: Document, place: Place, model: Model, given: Mapping[str, Any], axes: Sequence[Axis]
) -> tuple[Section, Requests]:
    with reported(document, lambda inner: (*place, *inner)):
        return model.analysis.model_validate(given), Requests()
