"""Checks a sweep's `analysis`: the model's own options, and those that every model has."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from fishsweep.analysis.requests import GENERIC_FIGURES, BestRequest, Plot, Requests
from fishsweep.analysis.sampling import REPLICATE, SAMPLE
from fishsweep.errors import InputError, guess, show, suggest
from fishsweep.fields import Section, match_choice
from fishsweep.models.contract import Model
from fishsweep.study.document import Document, Place
from fishsweep.study.schema import reported
from fishsweep.study.sweep import Axis
from fishsweep.wording import sentences

_MOST_VALUES = {"hue": 10, "row": 6, "col": 6}  # of an axis of labels; numbers are thinned out instead


def read_analysis(
    document: Document, place: Place, model: Model, given: Mapping[str, Any], axes: Sequence[Axis]
) -> tuple[Section, Requests]:
    """The model's own options, and the requests for figures, plots and best values, checked against `axes`."""
    known = {**model.analysis.model_fields, **Requests.model_fields}
    for key in given:
        if key not in known:
            raise document.error((*place, key), f"unknown key. {suggest(key, known)}")
    checker = _RequestChecker(document, place, model, given, axes)
    with reported(document, checker.locate):
        requests = Requests.model_validate({key: given[key] for key in Requests.model_fields if key in given})
    options = {key: value for key, value in given.items() if key not in Requests.model_fields}
    if requests.figures:
        figures = list(dict.fromkeys(checker.figure(index, name) for index, name in enumerate(requests.figures)))
        requests = requests.model_copy(update={"figures": figures})
        if own := [name for name in figures if name not in GENERIC_FIGURES]:
            options["figures"] = own
    for index, plot in enumerate(requests.plots or ()):
        checker.plot(index, plot)
    for index, best in enumerate(requests.best or ()):
        checker.best(index, best, (requests.best or [])[:index])
    with reported(document, lambda inner: (*place, *inner)):
        return model.analysis.model_validate(options), requests


class _RequestChecker:
    def __init__(
        self, document: Document, place: Place, model: Model, given: Mapping[str, Any], axes: Sequence[Axis]
    ) -> None:
        self._document, self._place, self._model, self._given = document, place, model, given
        self._grid = {axis.name: axis for axis in axes if axis.name not in (REPLICATE, SAMPLE)}
        self._sampled = [each.name for axis in axes for each in axis.carried]

    def locate(self, inner: Place) -> Place:
        """The place in the document. A single entry is read as a list of one, but has no [0] there."""
        if isinstance(self._given.get(str(inner[0])), list):
            return (*self._place, *inner)
        return (*self._place, inner[0], *inner[2:])

    def figure(self, index: int, name: str) -> str:
        field = self._model.analysis.model_fields.get("figures")
        own = tuple(_choices(field.annotation)) if field else ()
        if choice := match_choice(name, own + GENERIC_FIGURES):
            return choice
        if field and not own:  # the model does not list its figures, so it must judge the name
            return name
        message = sentences(
            f"{show(name)} is not a choice here.",
            guess(name, own + GENERIC_FIGURES),
            f"The model's figures: {', '.join(own)}." if own else "",
            f"For any model: {', '.join(GENERIC_FIGURES)}.",
        )
        raise self._error(("figures", index), message)

    def plot(self, index: int, plot: Plot) -> None:
        roles = plot.model_dump(exclude_none=True)
        is_heat_map = plot.y in self._grid
        if is_heat_map and plot.hue is None:
            message = f"{show(plot.y)} is an axis. Give an output, or add 'hue: OUTPUT' for a heat map."
            raise self._error(("plots", index, "y"), message)
        shown = "hue" if is_heat_map else "y"
        self._check_output(("plots", index, shown), roles.pop(shown))
        seen: dict[str, str] = {}
        for role, name in roles.items():
            place = ("plots", index, role)
            if seen.setdefault(name, role) != role:
                raise self._error(place, f"{show(name)} is already the plot's {seen[name]}.")
            if role != "x" or is_heat_map or name not in self._sampled:
                values = self._axis(place, name, self._sampled if role == "x" and not is_heat_map else []).values
                if values.dtype == object and values.size > _MOST_VALUES.get(role, values.size):
                    message = f"{name} has {values.size} labels, and '{role}' has room for {_MOST_VALUES[role]}."
                    raise self._error(place, f"{message} Make it the plot's x.")

    def best(self, index: int, best: BestRequest, earlier: Sequence[BestRequest]) -> None:
        if self._axis(("best", index, "axis"), best.axis, []).values.size < 2:
            raise self._error(("best", index, "axis"), f"{best.axis} has one value, so there is nothing to choose.")
        self._check_output(("best", index, "maximise" if best.maximise else "minimise"), best.output)
        if any(other.name == best.name for other in earlier):
            raise self._error(("best", index), f"the best {best.axis} for {best.output} is already asked for.")

    def _axis(self, place: Place, name: str, also_allowed: list[str]) -> Axis:
        if name in self._grid:
            return self._grid[name]
        problem = "is sampled, and this takes an axis of the grid" if name in self._sampled else "is not an axis here"
        raise self._error(place, f"{show(name)} {problem}. {suggest(name, [*self._grid, *also_allowed])}")

    def _check_output(self, place: Place, name: str) -> None:
        outputs = self._model.outputs
        scalars = [key for key, quantity in outputs.items() if not quantity.dims]
        if name in self._grid or name in self._sampled:
            raise self._error(place, f"{show(name)} is a parameter, and this takes an output.")
        # A user's function declares no outputs. Its summary reports a name that the cube lacks.
        if outputs and name not in scalars:
            dims = " and ".join(outputs[name].dims) if name in outputs else ""
            problem = f"has a value for each {dims}, and this takes one number" if dims else "is not an output"
            raise self._error(place, f"{show(name)} {problem}. {suggest(name, scalars)}")

    def _error(self, inner: Place, message: str) -> InputError:
        return self._document.error(self.locate(inner), message)


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for part in get_args(annotation):
            yield from _choices(part)
