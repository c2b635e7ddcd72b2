"""A study's proposals, and the `Management` that each stands for."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, BeforeValidator, Discriminator, Field, Tag

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.fields import ONE_OR_MORE, NonNegative, Section, Share, Text
from fishsweep.spatial.management import Management, Quota
from fishsweep.spatial.study.closures import Closures, Step
from fishsweep.spatial.study.designs import Design
from fishsweep.spatial.study.fleets import Fleet
from fishsweep.spatial.study.layers import FLAG_WORDS, Habitat, ReserveLayer, SharesOrLayer
from fishsweep.spatial.study.reserves import ReserveTable
from fishsweep.spatial.study.sections import optional
from fishsweep.spatial.study.study_map import StudyMap

_NO_PROPOSAL, _BASELINE = "none", "baseline"
_AGE_STRUCTURED = {"min_length_cm": "size limits", "seasons": "seasonal closures"}
_FleetNames = Annotated[list[Text], *ONE_OR_MORE]


class ClosedLayer(ReserveLayer):
    fleets: _FleetNames | None = None
    compliance: Share | None = optional("1")


class ClosedWater(Section):
    closed: SharesOrLayer
    fleets: _FleetNames | None = None
    compliance: Share | None = optional("1")


class Repeal(Section):
    open: SharesOrLayer
    fleets: _FleetNames | None = None


class Quotas(Section):
    """The most that the fleets together may land of each stock in a year. An empty value lifts an earlier quota."""

    quota: dict[Text, NonNegative | None] = Field(min_length=1, json_schema_extra={"unit": "t/yr"})
    fleets: _FleetNames | None = None


class DesignedClosure(Section):
    design: Design


def _is_word(given: Any) -> bool:
    return isinstance(given, str) and given[:1].isalpha() and given.lower() not in FLAG_WORDS


def _is_entry(part: Any) -> bool:
    """Whether this part of a list is an entry, rather than a row or a cell."""
    if isinstance(part, list):
        return bool(part) and isinstance(part[0], list)
    return isinstance(part, Mapping | BaseModel) or _is_word(part)


def _as_entries(given: Any) -> Any:
    """A proposal is nothing, one entry, or a list of them. Rows alone close cells to every fleet."""
    if given is None or (isinstance(given, Mapping | list) and not given):
        return []
    return given if isinstance(given, list) and any(map(_is_entry, given)) else [given]


def _as_entry(given: Any) -> Any:
    if isinstance(given, list):
        return {"closed": given}
    if isinstance(given, str) and given.strip().lower() == _BASELINE:
        return _BASELINE
    if not isinstance(given, Mapping | BaseModel):
        raise ValueError(
            f"{show(given)} is not an entry of a proposal. Allowed: rows, as in [[0, 1], [1, 0]]; a layer, as in "
            "{file: ...}; {closed: ...}, {open: ...}, {quota: ...} or {design: ...}; and the word baseline."
        )
    keys = dict(given)
    for key, what in _AGE_STRUCTURED.items():
        if key in keys:
            raise ValueError(f"{key!r} needs an age-structured model. This one cannot represent {what}.")
    if _BASELINE in keys:
        raise ValueError("'baseline' is an entry by itself, with no colon, as in [baseline, {file: ...}].")
    kinds = [key for key in ("closed", "open", "quota", "design") if key in keys]
    kinds += [key for key in ("file", "boxes") if keys.get(key) is not None][:1]
    if len(kinds) > 1:
        example = ", ".join(f"{{{key}: ...}}" for key in kinds)
        raise ValueError(f"{kinds[0]!r} and {kinds[1]!r} cannot share an entry. Write a list, as in [{example}].")
    return given


def _kind_of_entry(given: Any) -> str:
    """A target with no 'design' above it is a slip in a design, and should be reported as one."""
    if isinstance(given, str):
        return "<baseline>"
    keys = dict(given).keys()
    if keys & {"design", "habitat_fraction", "biomass_fraction"}:
        return "<design>"
    return next((f"<{key}>" for key in ("closed", "open", "quota") if key in keys), "<layer>")


Entry = Annotated[
    Annotated[ClosedWater, Tag("<closed>")]
    | Annotated[ClosedLayer, Tag("<layer>")]
    | Annotated[Repeal, Tag("<open>")]
    | Annotated[Quotas, Tag("<quota>")]
    | Annotated[Literal["baseline"], Tag("<baseline>")]
    | Annotated[DesignedClosure, Tag("<design>")],
    Discriminator(_kind_of_entry),
    BeforeValidator(_as_entry),
]
Proposal = Annotated[list[Entry], BeforeValidator(_as_entries)]


class _Rules(NamedTuple):
    """A proposal with its layers read, and with the baseline's entries in place of that word."""

    steps: tuple[Step, ...]
    quotas: dict[tuple[int, tuple[bool, ...]], float | None]  # tonnes by stock and fleets; None once lifted


class ProposalReader:
    """Reads proposals by name. A study that has none has one that closes nothing.

    `values` are the study's parameters. `stocks` are the names in order. The seascape's habitat is the mean of
    `habitats`, which are by the parameter that gives each.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        stocks: Sequence[str],
        habitats: Sequence[tuple[str, Habitat]],
        study_map: StudyMap,
    ) -> None:
        fleets: Mapping[str, Fleet] = values["fleets"]
        self._proposals: Mapping[str, Proposal] = values["proposals"] or {_NO_PROPOSAL: []}
        self._fleets, self._stocks, self._map = sorted(fleets), list(stocks), study_map
        self._baseline: str | None = values["baseline"]
        self._check_baseline(values["baseline_years"])
        own = [(f"fleets.{name}.closed", fleets[name].closed) for name in self._fleets]
        self._closures = Closures(study_map, habitats, values["partial_cells"], own)
        self._rules: dict[str, _Rules] = {}

    def only_name(self) -> str:
        """The proposal in force where the study names none. It must be the only one."""
        if len(self._proposals) > 1:
            example = f"proposal: [{', '.join(self._proposals)}]"
            message = f"name the one in force with 'proposal', or put that in the grid: {example}."
            raise ParameterError("proposals", message)
        return next(iter(self._proposals))

    def management(self, name: str) -> Management:
        """The proposal's rules and the fleets' own closed areas. Of a design, it has only what is `locked_in`."""
        if name not in self._proposals:
            raise ParameterError("proposal", f"{show(name)} is not among 'proposals'. {suggest(name, self._proposals)}")
        return self._management(self._read(name))

    def baseline(self) -> Management | None:
        """What is in force today; None if the study names no baseline."""
        return None if self._baseline is None else self.management(self._baseline)

    def without_proposals(self) -> Management:
        """The fleets' own closed areas alone."""
        return self._management(_Rules((), {}))

    def tabulate_reserves(self, names: Sequence[str]) -> None:
        """Add the table of the reserves of these proposals, and of the baseline, to the study map's.

        A proposal with a design is left out, since its network is not yet known.
        """
        today = None if self._baseline is None else self._read(self._baseline).steps
        listed = names if self._baseline is None else [self._baseline, *names]
        steps = {name: self._read(name).steps for name in listed if not self.design(name)}
        if any(steps.values()):
            ReserveTable(self._closures, self._fleets, self._map).add(steps, today)

    def design(self, name: str) -> Design | None:
        """The proposal's design, if it has one."""
        designs = [part.design for part in self._proposals[name] if isinstance(part, DesignedClosure)]
        if len(designs) > 1:
            raise ParameterError(f"proposals.{name}", f"it has {len(designs)} designs. A proposal may have one.")
        return designs[0] if designs else None

    def _check_baseline(self, years: int | None) -> None:
        name = self._baseline
        if name is None:
            if years is not None:
                message = "it is the age of the baseline, but there is none. Name today's proposal with 'baseline'."
                raise ParameterError("baseline_years", message)
        elif name not in self._proposals:
            raise ParameterError("baseline", f"{show(name)} is not among 'proposals'. {suggest(name, self._proposals)}")
        elif _BASELINE in self._proposals[name]:
            message = "it is the baseline, so it cannot hold the entry 'baseline'. List what is in force today."
            raise ParameterError(f"proposals.{name}", message)
        elif self.design(name):
            message = f"{show(name)} holds a design, but the baseline is what is in force today. Give rows or a layer."
            raise ParameterError("baseline", message)

    def _management(self, rules: _Rules) -> Management:
        """A sample has thousands of scenarios with the same rules, which share one record to save memory."""
        once = self._map.files.once

        def closures_alone() -> Management:
            made = Management(*self._closures.open_share(rules.steps))
            arrays = [made.open_share, *(vars(made.drawn).values() if made.drawn else ())]
            digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
            return once((Management, made.open_share.shape, digest), lambda: made)

        closures = once((Management, self._closures.key(rules.steps)), closures_alone)
        in_force = ((stock, most, fleets) for (stock, fleets), most in rules.quotas.items() if most is not None)
        quotas = tuple(sorted(Quota(*quota) for quota in in_force))
        return once((closures, quotas), lambda: replace(closures, quotas=quotas)) if quotas else closures

    def _read(self, name: str) -> _Rules:
        """Applies the entries in order, and notes those that cannot be what the user meant."""
        if name in self._rules:
            return self._rules[name]
        place, rules, is_designed = f"proposals.{name}", _Rules((), {}), False
        for entry in self._proposals[name]:
            if isinstance(entry, str):
                if self._baseline is None:
                    message = "it holds the entry 'baseline', but there is none. Name today's proposal with 'baseline'."
                    raise ParameterError(place, message)
                today = self._read(self._baseline)
                rules = _Rules(rules.steps + today.steps, rules.quotas | today.quotas)
            elif isinstance(entry, Quotas):
                rules = rules._replace(quotas=rules.quotas | self._quotas(place, entry, rules))
            elif step := self._step(place, entry):
                if step.opens:
                    self._check_repeal(place, rules.steps, step, is_designed)
                rules = rules._replace(steps=(*rules.steps, step))
            is_designed |= isinstance(entry, DesignedClosure)
        if self._baseline not in (None, name) and _BASELINE not in self._proposals[name]:
            self._note_what_is_left_out(place, rules, is_designed)
        self._rules[name] = rules
        return rules

    def _step(self, place: str, entry: ClosedLayer | ClosedWater | Repeal | DesignedClosure) -> Step | None:
        """None for a design that locks nothing in."""
        read = self._closures.water
        if isinstance(entry, DesignedClosure):
            place, locked_in = f"{place}.design.locked_in", entry.design.locked_in
            return None if locked_in is None else Step(place, read(place, locked_in), self._named_fleets(place, None))
        fleets = self._named_fleets(place, entry.fleets)
        if isinstance(entry, Repeal):
            return Step(f"{place}.open", read(f"{place}.open", entry.open), fleets, opens=True)
        water = read(place, entry.closed if isinstance(entry, ClosedWater) else entry)
        return Step(place, water, fleets, 1.0 if entry.compliance is None else entry.compliance)

    def _named_fleets(self, place: str, names: list[str] | None) -> tuple[bool, ...]:
        """By fleet, whether an entry applies to it."""
        for name in names or ():
            if name not in self._fleets:
                raise ParameterError(place, f"{show(name)} is not a fleet. {suggest(name, self._fleets)}")
        return tuple(names is None or fleet in names for fleet in self._fleets)

    def _quotas(self, place: str, entry: Quotas, earlier: _Rules) -> dict[tuple[int, tuple[bool, ...]], float | None]:
        fleets, quotas = self._named_fleets(place, entry.fleets), {}
        for stock, tonnes in entry.quota.items():
            key = f"{place}.quota.{stock}"
            if stock not in self._stocks:
                raise ParameterError(key, f"{show(stock)} is not a stock. {suggest(stock, self._stocks)}")
            capped = self._stocks.index(stock), fleets
            if tonnes is None and earlier.quotas.get(capped) is None:
                self._map.notes.append(
                    f"{key}: it lifts nothing, as no earlier entry sets a quota for the same fleets."
                )
            quotas[capped] = tonnes
        return quotas

    def _check_repeal(self, place: str, earlier: tuple[Step, ...], repeal: Step, is_designed: bool) -> None:
        if is_designed:
            message = "'open' comes after the design. Put it before, and keep the design out with 'locked_out'."
            raise ParameterError(place, message)
        if np.array_equal(self._closures.closed_km2(earlier), self._closures.closed_km2((*earlier, repeal))):
            reasons = "no earlier entry closes that water to those fleets, or it is in a fleet's own 'closed' area"
            self._map.notes.append(f"{place}: an 'open' reopens nothing: {reasons}.")

    def _note_what_is_left_out(self, place: str, rules: _Rules, is_designed: bool) -> None:
        """A proposal without the entry 'baseline' repeals whatever of today's rules it does not mention."""
        assert self._baseline is not None
        today, closed_km2 = self._read(self._baseline), self._closures.closed_km2
        mentioned = tuple(replace(step, opens=False) for step in rules.steps)
        mentioned_km2 = closed_km2(mentioned)
        if not (is_designed or rules.quotas or (mentioned_km2 > closed_km2(())).any()):
            return
        repealed = []
        km2 = (closed_km2(today.steps + mentioned) - mentioned_km2).max()
        if km2 > 1e-4 * closed_km2(today.steps).max():
            repealed.append(
                f"{km2:,.0f} km2 of today's closures" if km2 >= 100 else f"{km2:.3g} km2 of today's closures"
            )
        lifted = {key[0] for key, tonnes in today.quotas.items() if tonnes is not None and key not in rules.quotas}
        if lifted:
            repealed.append(f"today's quota for {', '.join(self._stocks[stock] for stock in sorted(lifted))}")
        if repealed:
            self._map.notes.append(
                f"{place} does not include the baseline, so it repeals {' and '.join(repealed)}. "
                "To add to today's rules, write [baseline, ...]."
            )
