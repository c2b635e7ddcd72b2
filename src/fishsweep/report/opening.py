"""Choose the findings with which the report opens."""

import math
import re
from collections.abc import Sequence

_ROOM = 12  # findings, shared among the sweeps, though each gets one
_NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?%?)")
_ASIDE = re.compile(r" \(95% interval.*?\)|\. [A-Z].*", re.DOTALL)


def opening_findings(findings: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """By sweep. Sweeps around the same defaults begin with the same result, so a lone finding is the first new one."""
    if (each := _ROOM // max(1, len(findings))) > 1:
        return [own[:each] for own in findings]
    chosen: list[Sequence[str]] = []
    earlier: list[list[str]] = []
    for own in findings:
        parts = [_NUMBER.split(_ASIDE.sub("", text).removesuffix(".")) for text in own]
        new = [text for text, part in zip(own, parts, strict=True) if not any(_alike(part, old) for old in earlier)]
        chosen.append((new or own)[:1])
        earlier += parts
    return chosen


def _alike(first: list[str], second: list[str]) -> bool:
    """Words and numbers alternate. Numbers may differ by what other replicates or a coarser grid would explain."""
    return first[::2] == second[::2] and all(
        math.isclose(_value(one), _value(other), rel_tol=0.02, abs_tol=one.endswith("%"))
        for one, other in zip(first[1::2], second[1::2], strict=True)
    )


def _value(text: str) -> float:
    return float(text.replace(",", "").removesuffix("%"))
