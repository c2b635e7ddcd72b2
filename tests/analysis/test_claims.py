from dataclasses import replace

import pytest

from fishsweep.analysis.claims import Finding, Untestable, check_each, verdict_of


class Doubles:
    """Stated for four species, and tested against their ratios."""

    def stated(self):
        return [Finding("yield doubles", scenario={"species": name}, paper=2) for name in "abcd"]

    def check(self, stated, ratios):
        if (name := stated.scenario["species"]) not in ratios:
            raise Untestable(f"the sweep lacks {name}")
        return replace(stated, verdict=verdict_of(ratios[name] >= 2, mostly=ratios[name] > 1), value=ratios[name])


def test_a_claim_that_cannot_be_tested_keeps_its_row_and_says_why():
    summary = check_each([Doubles()], {"a": 2, "c": 1.5, "d": 1}, caveat="our own map")
    table = summary.tables["claims"]
    assert table.verdict.tolist() == ["holds", "not tested", "mostly", "fails"]
    assert table.loc[1, ["species", "paper", "note"]].tolist() == ["b", 2, "the sweep lacks b"]
    assert summary.caveats == ["our own map"]


def test_a_fault_in_a_check_is_not_passed_off_as_untested():
    with pytest.raises(TypeError):
        check_each([Doubles()], {"a": "two"})
