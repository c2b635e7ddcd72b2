"""What a paper says, set beside what a cube shows."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from fishsweep.analysis.summary import Summary
from fishsweep.wording import FAILS, HOLDS, MOSTLY, NOT_TESTED, VERDICTS

Evidence = TypeVar("Evidence")  # what a model tests its claims on: a cube, or something made from one


class Untestable(Exception):
    """Its text says what the sweep lacks for testing a claim."""


class Measurement(NamedTuple):
    """What a cube shows of one claim."""

    value: float | None  # None if the claim rests on several numbers
    measured: str = ""  # what `value` is, or the numbers in words
    verdict: str = ""  # given only if `value` alone cannot decide it
    support: float | None = None  # the share of bootstrap resamples that give the same verdict
    note: str = ""


@dataclass(frozen=True)
class ClaimResult:
    """One claim in one scenario. A column that is None throughout is left out of the table."""

    claim: str
    verdict: str = NOT_TESTED
    scenario: Mapping[str, Any] = field(default_factory=dict)
    paper: float | None = None  # the published number, if there is one
    value: float | None = None  # ours
    tolerance: float | None = None
    measured: str = ""  # what `value` is, or the measurements in words
    criterion: str = ""
    support: float | None = None  # the share of bootstrap resamples that give the same verdict
    note: str = ""  # why it is not tested, or not reproduced


@dataclass(frozen=True)
class Claim(Generic[Evidence]):
    """One statement of a paper, in one scenario, and the way to test it.

    The verdict is that of the measurement, if it gives one; or else that of `judge`. With neither, the claim holds
    if our value is within `tolerance` of `paper`.
    """

    text: str
    measure: Callable[[Evidence], Measurement | float]  # raises Untestable if the sweep cannot show it
    paper: float | None = None  # the published number, if there is one
    tolerance: float | None = None
    criterion: str = ""  # the rule for the verdict, in words
    judge: Callable[[float], str] | None = None  # the verdict on our value
    scenario: Mapping[str, Any] = field(default_factory=dict)  # the settings of which the paper says it
    remark: str = ""  # the note beside any verdict
    if_not: str = ""  # the note, in place of `remark`, if the claim does not hold

    def check(self, evidence: Evidence) -> ClaimResult:
        """Its row of claims.csv: a verdict, or the reason why it cannot be tested."""
        stated = ClaimResult(
            self.text, scenario=self.scenario, paper=self.paper, tolerance=self.tolerance, criterion=self.criterion
        )
        try:
            found = self.measure(evidence)
        except Untestable as reason:
            return replace(stated, note=str(reason))
        found = found if isinstance(found, Measurement) else Measurement(found)
        value = None if found.value is None else float(found.value)
        verdict = found.verdict or self._verdict_on(math.nan if value is None else value)
        note = "; ".join(filter(None, [self.if_not if self.if_not and verdict != HOLDS else self.remark, found.note]))
        return replace(stated, verdict=verdict, value=value, measured=found.measured, support=found.support, note=note)

    def _verdict_on(self, value: float) -> str:
        if self.judge:
            return self.judge(value)
        if self.paper is None:
            raise TypeError(f"The claim {self.text!r} has no rule for its verdict.")
        return verdict_of(abs(value - self.paper) <= (self.tolerance or 0))


def verdict_of(holds: bool, mostly: bool = False) -> str:
    """The verdict "holds", "mostly" or "fails"."""
    return HOLDS if holds else MOSTLY if mostly else FAILS


def check_each(claims: Iterable[Claim[Evidence]], evidence: Evidence, caveat: str = "") -> Summary:
    """The table claims.csv, with a row for every claim."""
    return claims_summary([claim.check(evidence) for claim in claims], caveat)


def claims_summary(results: Sequence[ClaimResult], caveat: str = "") -> Summary:
    """The table claims.csv, and a line for the terminal. The caveat goes with every verdict."""
    scenarios = pd.DataFrame([dict(result.scenario) for result in results], index=range(len(results)))
    rest = pd.DataFrame([asdict(result) for result in results]).drop(columns="scenario")
    table = pd.concat([rest[["claim"]], scenarios, rest.drop(columns="claim").dropna(axis=1, how="all")], axis=1)
    counts = Counter(result.verdict for result in results)
    tally = ", ".join(f"{verdict} {counts[verdict]:,}" for verdict in VERDICTS if counts[verdict])
    tables = {"claims": table.assign(caveat=caveat) if caveat else table}
    if counts[NOT_TESTED] == len(results):
        return Summary(tables=tables)
    note = f"the paper's claims: {tally} (tables/claims.csv)."
    return Summary(tables=tables, notes=[note], caveats=[caveat] if caveat else [])
