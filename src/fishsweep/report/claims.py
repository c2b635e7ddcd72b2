"""Each paper's claims, gathered from the claims.csv of all its sweeps, and given one standing each."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from fishsweep.report.folders import CubeMetadata, SweepFolder
from fishsweep.report.tables import DIGITS, MOST_ROWS, ROWS_IF_CUT, PageTable, formatted_columns, read_records, rounded
from fishsweep.wording import FAILS, HOLDS, MOSTLY, NOT_TESTED, QUALITATIVE, VERDICTS, counted

Record = Mapping[str, str]  # a row of claims.csv: one claim in one scenario
_IN_WORDS = {HOLDS: "holds", MOSTLY: "mostly holds", FAILS: "fails"}
_MOST_SCENARIOS_NAMED = 2


class Standing(Enum):
    """The verdict on a claim over a whole study."""

    REPRODUCED = "Reproduced", "✓", "The paper gives a number, and every test matches it within the tolerance."
    QUALITATIVE = (
        "Qualitative only",
        "≈",
        "Every test agrees, but the paper gives only a trend, or its inputs are not available.",
    )
    PARTLY = "Partly reproduced", "◐", "It fails in some scenarios but not in all, or meets only a looser criterion."
    NOT_REPRODUCED = "Not reproduced", "✗", "It fails in every test."
    UNTESTED = "Not tested", "–", "No sweep of this study can test it. It counts neither for nor against."

    def __init__(self, words: str, sign: str, meaning: str) -> None:
        self.words, self.sign, self.meaning = words, sign, meaning


@dataclass(frozen=True)
class ClaimResults:
    """All that a study's sweeps found of one claim."""

    text: str
    records: list[Record]  # untested ones included
    by_sweep: list[tuple[SweepFolder, list[Record]]]  # the sweeps that test it, each with its tests

    @property
    def tests(self) -> list[Record]:
        return [test for _, tests in self.by_sweep for test in tests]

    @property
    def sweeps_by_tally(self) -> dict[str, list[SweepFolder]]:
        sweeps = defaultdict(list)
        for sweep, tests in self.by_sweep:
            sweeps[_tally(tests)].append(sweep)
        return sweeps

    @property
    def ever_fails(self) -> bool:
        return any(test["verdict"] == FAILS for test in self.tests)

    @property
    def standing(self) -> Standing:
        verdicts = {test["verdict"] for test in self.tests}
        if not verdicts:
            return Standing.UNTESTED
        if verdicts == {FAILS}:
            return Standing.NOT_REPRODUCED
        if verdicts != {HOLDS}:
            return Standing.PARTLY
        return Standing.REPRODUCED if self.paper else Standing.QUALITATIVE

    @property
    def paper(self) -> str:
        """The published number, if ours can be set beside it."""
        if any(QUALITATIVE in test.get("caveat", "") for test in self.tests):
            return ""
        return _span(_distinct(self.tests, "paper"), 7)

    @property
    def value(self) -> str:
        """Ours, over all tests. Without a published number or words that fit every test, it would say nothing."""
        if not self.paper and len(_distinct(self.tests, "measured")) > 1:
            return ""
        published = self.paper.replace(".", "").replace(",", "").lstrip("0")
        return _span(_distinct(self.tests, "value"), max(DIGITS, min(len(published), 7)))

    @property
    def tolerance(self) -> str:
        return _span(_distinct(self.tests, "tolerance"), 2) if self.paper else ""

    @property
    def measured(self) -> str:
        """In words. If these differ between tests, the first test's are an example."""
        if len(texts := _distinct(self.tests, "measured")) < 2:
            return "".join(texts)
        sweep, test = next((sweep, test) for sweep, tests in self.by_sweep for test in tests if test.get("measured"))
        where = ", ".join(filter(None, [sweep.name, _scenario(test)]))
        return f"for example, {test['measured']} (in {where})"

    @property
    def criterion(self) -> str:
        return "; ".join(_distinct(self.tests, "criterion")[:2])

    @property
    def notes(self) -> list[str]:
        return _distinct(self.tests or self.records, "note")[:2]


@dataclass(frozen=True)
class Paper:
    """One model's claims, by their standing."""

    model: str
    reference: str
    caveats: list[str]
    claims: dict[Standing, list[ClaimResults]]


def read_claims(path: Path) -> list[dict[str, str]]:
    """The rows of a claims.csv. Raises ValueError if it is damaged."""
    records = read_records(path)
    if not all(record["claim"] and record["verdict"] in VERDICTS for record in records):
        raise ValueError("a row has no claim, or an unknown verdict")
    return records


def gather_claims(sweeps: Iterable[tuple[SweepFolder, Sequence[Record]]]) -> list[Paper]:
    """One `Paper` for each model that has claims, from each sweep's folder and the rows of its claims.csv."""
    by_model = defaultdict(list)
    for sweep, records in sweeps:
        if records:
            by_model[sweep.model].append((sweep, records))
    return [_paper(each) for each in by_model.values()]


def tested_table(records: Sequence[Record], cube: CubeMetadata) -> PageTable | None:
    """A sweep's claims.csv without the claims that it does not test, which are often most."""
    if not (tests := _tested(records)):
        return None
    shown, selection = tests, "tested"
    if len(tests) > MOST_ROWS + ROWS_IF_CUT:
        shown, selection = tests[:MOST_ROWS], "first tested"
    header = [name for name in tests[0] if name != "caveat" and _distinct(shown, name)]
    rows = [[test[name] for name in header] for test in shown]
    return PageTable("claims.csv", formatted_columns(header, rows, cube), len(records), selection)


def _paper(sweeps: Sequence[tuple[SweepFolder, Sequence[Record]]]) -> Paper:
    by_text: dict[str, ClaimResults] = {}
    for sweep, records in sweeps:
        own = defaultdict(list)
        for record in records:
            own[record["claim"]].append(record)
        for text, scenarios in own.items():
            claim = by_text.setdefault(text, ClaimResults(text, [], []))
            claim.records.extend(scenarios)
            if tests := _tested(scenarios):
                claim.by_sweep.append((sweep, tests))
    first = sweeps[0][0]
    return Paper(
        first.model,
        first.reference,
        _distinct([test for claim in by_text.values() for test in claim.tests], "caveat"),
        {standing: [claim for claim in by_text.values() if claim.standing is standing] for standing in Standing},
    )


def _tally(tests: list[Record]) -> str:
    """In words, in how many of one sweep's scenarios a claim holds and fails. It names those that fail, if few."""
    counts = Counter(test["verdict"] for test in tests)
    (words, count), *rest = [(words, counts[verdict]) for verdict, words in _IN_WORDS.items() if counts[verdict]]
    if len(tests) == 1:
        return words
    if not rest:
        return f"{words} in {'both' if count == 2 else f'all {count:,}'} scenarios"
    first = f"{words} in {count:,} of {counted(len(tests), 'scenario')}"
    tally = ", ".join([first, *(f"{words} in {count:,}" for words, count in rest)])
    failing = [_scenario(test) for test in tests if test["verdict"] == FAILS]
    return f"{tally} ({'; '.join(failing)})" if 0 < len(failing) <= _MOST_SCENARIOS_NAMED else tally


def _tested(records: Sequence[Record]) -> list[Record]:
    return [record for record in records if record["verdict"] != NOT_TESTED]


def _distinct(records: Iterable[Record], column: str) -> list[str]:
    """A column's distinct entries. Some models lack some columns."""
    return list(dict.fromkeys(record[column] for record in records if record.get(column)))


def _span(cells: list[str], digits: int) -> str:
    values = sorted(map(float, cells))
    return " to ".join(dict.fromkeys(rounded(value, digits) for value in values[:1] + values[-1:]))


def _scenario(record: Record) -> str:
    """Its columns lie between the claim and the verdict."""
    names = itertools.takewhile(lambda name: name != "verdict", list(record)[1:])
    return ", ".join(f"{name} {record[name]}" for name in names if record[name])
