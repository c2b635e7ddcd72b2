"""The errors that fishsweep raises on purpose, and the wording they share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_SHORT_LIST = 6
_CLOSE_ENOUGH = 0.7


class FishsweepError(Exception):
    """A problem whose message is complete without a traceback."""


class InputError(FishsweepError, ValueError):
    """Bad input, found before any job starts (exit status 2)."""


class RunError(FishsweepError, RuntimeError):
    """Something failed while running (exit status 1)."""


class ParameterError(InputError):
    """A model's objection to one parameter. The study adds the file and the line."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter


@contextmanager
def blaming(parameter: str) -> Iterator[None]:
    """Turn an InputError, such as a file that cannot be read, into one about `parameter`, unless it names one."""
    try:
        yield
    except ParameterError:
        raise
    except InputError as error:
        raise ParameterError(parameter, str(error)) from None


def show(value: object) -> str:
    """A user's value for a message: on one line, and short."""
    if value is None:
        return "an empty value"
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:60]} ... {text[-12:]}"


def guess(given: object, allowed: Iterable[str]) -> str:
    """ "Did you mean ...?", with the closest of `allowed`. Empty if nothing comes close."""
    by_folded = {name.casefold(): name for name in allowed}
    word = str(given).strip().casefold()
    likeness = {name: difflib.SequenceMatcher(None, name, word[:100]).ratio() for name in by_folded}
    best = max([*likeness.values(), _CLOSE_ENOUGH])
    close = [name for name in by_folded if likeness[name] == best][:3]
    close = close or [name for name in by_folded if len(word) > 2 and word in name][:3]
    return f"Did you mean {' or '.join(repr(by_folded[name]) for name in close)}?" if close else ""


def suggest(given: object, allowed: Iterable[str]) -> str:
    """The `guess`, and then the list of what is allowed, unless that is long and there is a guess."""
    names = list({name.casefold(): name for name in allowed}.values())
    if (guessed := guess(given, names)) and len(names) > _SHORT_LIST:
        return guessed
    return f"{guessed} Allowed: {', '.join(names) or 'nothing here'}.".lstrip()
