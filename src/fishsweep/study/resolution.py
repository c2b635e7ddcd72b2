"""Resolves one sweep into blocks of points, and describes it for the cube's attributes."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fishsweep.analysis.sampling import REPLICATE, SAMPLE, SampleDesign
from fishsweep.errors import InputError
from fishsweep.fields import Parameters
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Check, Inputs, Model
from fishsweep.study.analysis_options import read_analysis
from fishsweep.study.checker import ParameterChecker
from fishsweep.study.document import Document, Place
from fishsweep.study.schema import SweepSection
from fishsweep.study.sweep import Axis, Block, Sweep, split_axes

MAX_POINTS = 200_000_000
MAX_BLOCKS = 200_000
_MOST_NOTES = 30
_MOST_ROWS = 100_000  # of a table, as in analysis/summary.py, which is slow to import
_LONGEST_LISTED = 1000  # a longer axis is recorded as typed; the cube's coordinate has its values


class SweepResolver:
    """Turns one entry of `sweeps` into a `Sweep`. `place` is where `section` stands in the document."""

    def __init__(
        self, document: Document, place: Place, model: Model, section: SweepSection, files: InputFiles | None = None
    ) -> None:
        self._document, self._place, self._model, self._section = document, place, model, section
        self._checker = ParameterChecker(document, place, model, section)
        self._files = files or InputFiles(document.folder)

    def resolve(self, name: str, seed: int, only_replicate: int = 0, with_tables: bool = True) -> Sweep:
        """`only_replicate` is the one drawn if the section has no `replicates`."""
        section, at = self._section, self._checker.at
        self._checker.check_names()
        given = {key: self._checker.expand(key) for key in section.grid}
        design = section.sample.design(seed) if section.sample else None
        self._check_size(given, design)
        first = {key: values[0] for key, values in given.items()}
        first |= {key: span.start for key, span in section.ranges.items()}
        self._checker.validate(first)
        axes = self._axes(given, design, first)
        outer, inner = split_axes(self._model, axes)
        spread = _spread(inner)
        replicate = spread.pop(REPLICATE, np.array(only_replicate))
        scenarios = [self._checker.validate(first | values) for values in _combinations(outer)]
        inputs = [self._inputs(parameters, spread) for parameters in scenarios]
        ignored = {key: why for key, why in inputs[0].ignored.items() if all(key in each.ignored for each in inputs)}
        analysis, requests = read_analysis(self._document, at("analysis"), self._model, section.analysis, axes)
        return Sweep(
            name=name,
            model=self._model,
            seed=seed,
            axes=axes,
            design=design,
            blocks=tuple(self._block(each, replicate) for each in inputs),
            label_order={dim: list(labels) for each in reversed(inputs) for dim, labels in each.label_order.items()},
            analysis=analysis,
            requests=requests,
            description=self._describe(name, seed, axes, scenarios, set(ignored)),
            attributes=self._attributes(inputs),
            tables=_tables(outer, [each.tables() for each in inputs]) if with_tables else {},
            code=self._model.code_version(),
            input_digests=self._files.digests,
            consulted=self._files.consulted,
            notes=tuple(self._notes(ignored, inputs)),
        )

    def add_check(self, sweep: Sweep) -> Sweep:
        """The resolved `sweep` with the check that its model asks for, or with a note on why there can be none."""
        if self._model.choose_check is None:
            return sweep
        first = {
            each.name: each.values.item(0) for axis in sweep.axes if axis.name != REPLICATE for each in axis.parameters
        }
        parameters = self._checker.validate(first)
        if (check := self._model.choose_check(parameters, sweep.analysis, sweep.cube_without_outputs)) is None:
            return sweep
        if not (obstacle := check.obstacle):
            try:
                return replace(sweep, check=self._resolve_check(check, sweep.seed))
            except InputError as error:
                obstacle = f"the study cannot be solved {check.condition}: {error}"
            except MemoryError:
                obstacle = f"there is too little memory to solve the study {check.condition}."
        return replace(sweep, notes=(*sweep.notes, f"the {check.name} is unchecked, because {obstacle}"))

    def _resolve_check(self, check: Check, seed: int) -> Sweep:
        """Its errors name no line, since nobody typed this sweep. Its notes and tables would repeat the sweep's."""
        fixed = {name: value for name, value in self._section.fixed.items() if name not in check.grid}
        section = SweepSection(model=self._section.model, grid=dict(check.grid), fixed=fixed | dict(check.fixed))
        resolver = SweepResolver(Document({}, "", self._document.folder), (), self._model, section, self._files)
        return replace(resolver.resolve(check.name, seed, with_tables=False), notes=(), is_check=True)

    def _check_size(self, given: Mapping[str, list[Any]], design: SampleDesign | None) -> None:
        lengths: dict[tuple[str, ...], int] = {(name,): len(values) for name, values in given.items()}
        points = math.prod(lengths.values()) * (design.size if design else 1) * (self._section.replicates or 1)
        if points > MAX_POINTS:
            raise self._document.error(self._place, f"it has {points:,} points. The limit is {MAX_POINTS:,}.")
        every = {**lengths, design.names: design.size} if design else lengths
        outer = {names: length for names, length in every.items() if not self._model.columns.issuperset(names)}
        if (blocks := math.prod(outer.values())) > MAX_BLOCKS:
            names = ", ".join(name for names in outer for name in names if name not in self._model.columns)
            message = f"{names} make {blocks:,} combinations. The limit for these axes is {MAX_BLOCKS:,}."
            raise self._document.error(self._checker.at("grid" if given else "sample"), message)

    def _axes(
        self, given: Mapping[str, list[Any]], design: SampleDesign | None, first: Mapping[str, Any]
    ) -> tuple[Axis, ...]:
        axes = [self._checker.axis(name, values, first) for name, values in given.items()]
        if design:
            columns = zip(self._section.ranges.items(), design.shares.T, strict=True)
            carried = tuple(self._checker.sampled(name, span, shares, first) for (name, span), shares in columns)
            long_name = f"row of the {design.method} design"
            axes.append(Axis(SAMPLE, np.arange(design.size), "1", long_name, carried=carried))
        if self._section.replicates is not None:
            axes.append(Axis(REPLICATE, np.arange(self._section.replicates), "1", "replicate"))
        return tuple(axes)

    def _inputs(self, parameters: Parameters, spread: dict[str, np.ndarray]) -> Inputs:
        values = {
            name: np.array(value, object if isinstance(value, str) else None)
            if name in self._model.columns and isinstance(value, str | int | float)
            else value
            for name, value in parameters
        }
        with self._checker.blaming_parameters():
            return self._model.resolve(values | spread, self._files)

    def _block(self, inputs: Inputs, replicate: np.ndarray) -> Block:
        values = {name: value for name, value in _sorted(inputs.values).items() if value is not None}
        return Block(
            settings={name: value for name, value in values.items() if name not in self._model.columns},
            columns={name: np.asarray(value) for name, value in values.items() if name in self._model.columns},
            replicate=replicate if inputs.random else None,
            cost=self._model.estimate(inputs.values),
        )

    def _describe(
        self, name: str, seed: int, axes: tuple[Axis, ...], scenarios: list[Parameters], ignored: set[str]
    ) -> dict[str, Any]:
        """The sweep as plain data. `fixed` holds every parameter in use that it does not vary, defaults included."""
        section, first = self._section, scenarios[0]
        unswept = type(first).model_fields.keys() - {*section.grid, *section.ranges, *ignored}
        constant = {key for key in unswept if all(getattr(each, key) == getattr(first, key) for each in scenarios)}
        description: dict[str, Any] = {
            "name": name,
            "model": self._model.name,
            "seed": seed,
            "grid": {
                axis.name: axis.values.tolist() if axis.values.size <= _LONGEST_LISTED else section.grid[axis.name]
                for axis in axes
                if axis.name in section.grid
            },
            "replicates": section.replicates,
            "fixed": first.model_dump(mode="json", include=constant, exclude_none=True),
            "as_typed": section.model_dump(include={"grid", "fixed"}),
        }
        if section.sample:
            description["sample"] = section.sample.described()
        if first.preset_by in section.grid:
            by_choice = {getattr(each, first.preset_by): each for each in scenarios}
            description[f"by_{first.preset_by}"] = {
                choice: each.model_dump(mode="json", include=unswept - constant) for choice, each in by_choice.items()
            }
        return description

    def _attributes(self, inputs: list[Inputs]) -> Mapping[str, str]:
        for key in {key for each in inputs for key in each.attributes}:
            if len({each.attributes.get(key) for each in inputs}) > 1:
                message = f"the scenarios differ in {key}, of which a cube has one. Give each a sweep of its own."
                raise self._document.error(self._checker.at("grid"), message)
        return inputs[0].attributes

    def _notes(self, ignored: Mapping[str, str], inputs: list[Inputs]) -> Iterator[str]:
        section, is_random = self._section, any(each.random for each in inputs)
        for name in (*section.grid, *section.ranges, *section.fixed):
            if name in ignored:
                yield f"'{name}' has no effect, because {ignored[name]}."
        notes = list(dict.fromkeys(note for each in inputs for note in each.notes))
        yield from notes[:_MOST_NOTES]
        if len(notes) > _MOST_NOTES:
            yield f"{len(notes) - _MOST_NOTES:,} more notes on the input are left out. Plan a smaller grid to see them."
        if not is_random and (section.replicates or 1) > 1:
            is_function = ":" in section.model
            cause = "a function is random only if it takes 'rng'" if is_function else "nothing here is random"
            yield f"the replicates are all equal, because {cause}."
        if section.sample:
            yield from section.sample.notes()
        if section.sample and is_random and section.replicates is None:
            yield "the model is random, and the sample sees one draw of it. Add 'replicates' to average over several."


def _spread(axes: list[Axis]) -> dict[str, np.ndarray]:
    """The values of each parameter along `axes`, shaped to broadcast against the others."""
    positions = np.ix_(*(np.arange(axis.values.size) for axis in axes))
    return {each.name: each.values[at] for axis, at in zip(axes, positions, strict=True) for each in axis.parameters}


def _combinations(axes: list[Axis]) -> Iterator[dict[str, Any]]:
    names = [each.name for axis in axes for each in axis.parameters]
    rows = [zip(*(each.values.tolist() for each in axis.parameters), strict=True) for axis in axes]
    return (dict(zip(names, itertools.chain(*parts), strict=True)) for parts in itertools.product(*rows))


def _tables(axes: list[Axis], tables: list[Mapping[str, Any]]) -> dict[str, dict[str, list[Any]]]:
    """The blocks' tables joined by name, with a first column for each of `axes` along which they differ."""
    joined = {}
    for name in dict.fromkeys(name for each in tables for name in each):
        by_block, distinct = [each.get(name, {}) for each in tables], dict[str, int]()
        content = np.array([distinct.setdefault(repr(table), len(distinct)) for table in by_block])
        content = content.reshape([axis.values.size for axis in axes])
        varies = [bool(np.ptp(content, axis=number).any()) for number in range(len(axes))]
        rows: list[dict[str, Any]] = []
        for table, index in zip(by_block, np.ndindex(content.shape), strict=True):
            if len(rows) < _MOST_ROWS and not any(
                at and not differs for at, differs in zip(index, varies, strict=True)
            ):
                along = itertools.compress(zip(axes, index, strict=True), varies)
                labels = {each.name: each.values.item(at) for axis, at in along for each in (axis, *axis.carried)}
                rows += [labels | dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        if headings := dict.fromkeys(heading for row in rows for heading in row):
            joined[name] = {heading: [row.get(heading) for row in rows] for heading in headings}
    return joined


def _sorted(value: Any) -> Any:
    """Order is not keyed, so it must not reach `compute`: a sum in another order differs in its last bit."""
    if isinstance(value, Mapping):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return [_sorted(item) for item in value] if isinstance(value, list | tuple) else value
