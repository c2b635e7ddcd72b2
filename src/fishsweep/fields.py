"""The types of parameters and study keys. Each reads a value as typed, and says what it allows."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from fishsweep.errors import show, suggest

_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_LARGEST_WHOLE = 2**63 - 1


@dataclass(frozen=True)
class Number:
    """Marks a float or an int as finite and within bounds. 1e3, "1000" and 1000.0 are one value."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: self._read(value, whole=source is int), handler(source)
        )

    def allowed(self, whole: bool) -> str:
        """The bounds in words, such as "a number from 0 to 1"."""
        kind = "a whole number" if whole else "a number"
        if self.at_least is not None and self.at_most is not None:
            return f"{kind} from {self.at_least:.12g} to {self.at_most:.12g}"
        bounds = [f"{name.replace('_', ' ')} {at:.12g}" for name, at in vars(self).items() if at is not None]
        return f"{kind}, {' and '.join(bounds)}" if bounds else kind

    def _read(self, value: Any, whole: bool) -> float:
        if type(value) is float and not whole and math.isfinite(value) and self._holds(value):
            return value + 0.0  # as below, but quicker: a typed map has thousands
        if isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
            exact = Decimal(value)
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            exact = Decimal(str(value)) if isinstance(value, int) else Decimal(float(value))
        else:
            raise ValueError(f"{show(value)} is not a number.{_hint(value)} Allowed: {self.allowed(whole)}.")
        number = float(exact) + 0.0  # -0.0 would get a key of its own
        if not math.isfinite(number) or not self._holds(number) or (whole and abs(exact) > _LARGEST_WHOLE):
            raise ValueError(f"{show(value)} is out of range. Allowed: {self.allowed(whole)}.")
        if whole and exact != exact.to_integral_value():
            raise ValueError(f"{show(value)} is not a whole number. Allowed: {self.allowed(whole)}.")
        return int(exact) if whole else number

    def _holds(self, number: float) -> bool:
        return (
            (self.at_least is None or number >= self.at_least)
            and (self.above is None or number > self.above)
            and (self.at_most is None or number <= self.at_most)
            and (self.below is None or number < self.below)
        )


def _hint(value: Any) -> str:
    if isinstance(value, list):
        return " To try several values, put the parameter under 'grid'."
    if isinstance(value, str) and re.fullmatch(r"[-+0-9.,_ ]+", value):
        return " Write it with a decimal point and no thousands separator; a list goes in [brackets]."
    return ""


@dataclass(frozen=True)
class AnyCase:
    """Marks a Literal as readable in any letter case, and with spaces or hyphens for underscores."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        choices = get_args(source)

        def read(value: Any) -> str:
            if (choice := match_choice(value, choices)) is None:
                advice = _hint(value) if isinstance(value, list) else ""
                raise ValueError(f"{show(value)} is not a choice here.{advice} {suggest(value, choices)}")
            return choice

        return core_schema.no_info_before_validator_function(read, handler(source))


def match_choice(value: Any, choices: tuple[str, ...]) -> str | None:
    """The choice that `value` spells in any letter case, with spaces or hyphens for underscores; or None."""
    folded = re.sub(r"[ -]", "_", value.strip().casefold()) if isinstance(value, str) else None
    return next((choice for choice in choices if choice.casefold() == folded), None)


Real = Annotated[float, Number()]
Positive = Annotated[float, Number(above=0)]
NonNegative = Annotated[float, Number(at_least=0)]
Share = Annotated[float, Number(at_least=0, at_most=1)]
Count = Annotated[int, Number(at_least=1)]
Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
# Both mark a list for which a single value will do. The second also holds it to 1 to 12 entries.
LONE_OR_LIST = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
ONE_OR_MORE = (LONE_OR_LIST, Field(min_length=1, max_length=12))

# Tells apart the two branches of a union that are tagged <list> and <table>.
LIST_OR_TABLE = Discriminator(lambda given: "<list>" if isinstance(given, list) else "<table>")


class Section(BaseModel):
    """A mapping in a study, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping | BaseModel):
            example = ", ".join(f"{key}: ..." for key in list(cls.model_fields)[:2])
            raise ValueError(f"expected a mapping, as in {{{example}}}, not {show(given)}.")
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                advice = suggest(key, cls.model_fields)
                raise PydanticCustomError("unknown_key", "unknown key. {advice}", {"key": key, "advice": advice})
        return given


class TableColumn(Section):
    """A column of numbers in one of the user's tables."""

    file: Text
    column: Text
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None


class Parameters(Section):
    """A model's parameters, each checked alone. Checks across several belong in the model's `resolve`."""

    # The parameter whose choice sets other defaults, and those defaults by choice.
    preset_by: ClassVar[str | None] = None
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if cls.preset_by is None or not isinstance(given, Mapping):
            return given
        choice = match_choice(given.get(cls.preset_by), tuple(cls.presets))
        return {**cls.presets[choice or cls.model_fields[cls.preset_by].default], **given}


BY_PRESET: Any = ...  # in place of the default of a parameter that `presets` fills in


def parameter(default: Any, unit: str, meaning: str, source: str) -> Any:
    """The pydantic field that declares a parameter. The unit is "1" for a pure number, and "" for a label."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit, "source": source})


_Name = TypeVar("_Name")
Figures = Annotated[list[Annotated[_Name, AnyCase()]], LONE_OR_LIST, Field(min_length=1)] | None


def figures_option() -> Any:
    """Declare the option `figures: Figures[Literal[...]]` of a model's analysis."""
    return parameter(None, "", "the figures to draw; by default, all that the grid supports", "our choice")
