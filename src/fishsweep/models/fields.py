"""Old names, until the scale model and EDOM import the new ones."""

from fishsweep.fields import (
    BY_PRESET,
    ONE_OR_MORE,
    AnyCase,
    Count,
    NonNegative,
    Number,
    Parameters,
    Positive,
    Real,
    Section,
    Text,
    match_choice,
    parameter,
)

__all__ = [
    "BY_PRESET",
    "ONE_OR_MORE",
    "AnyCase",
    "Count",
    "NonNegative",
    "Number",
    "Parameters",
    "Positive",
    "Real",
    "Section",
    "Text",
    "match_choice",
    "parameter",
]
