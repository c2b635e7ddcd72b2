"""A study whose names and labels are awkward for HTML, Python and spreadsheets."""

import html
import re

import pytest

from tests.support import run_jobs
from tests.toy.definition import MODEL

SCRIPT, LONG = "<script>alert(1)</script>", "Rindfleischetikettierungs" * 6
LABELS = [SCRIPT, "$x$", 'it\'s "so"', "=1+1", "Côte d'Azur", "1.23456789", "{{ 7 * 7 }}", LONG]
TITLE = "<i>étude & co.yaml"
SEA, TOY, HOME = '<img src=x onerror=alert(1)> "sea"', "=1+1 l'été $x$ #100%", "~"
SWEEPS = [SEA, TOY, HOME, LONG]
FAILING_A = 666  # the toy gives NaN there


def write_results(folder):
    output, offsets = folder / "results", folder / "private notes" / "offset.txt"
    offsets.parent.mkdir()
    offsets.write_text("0.5")
    sea = {
        "model": "edom",
        "fixed": {
            "habitat": [[1, 0.5, 1, 1]],
            "fleets": {SCRIPT: {}, "=1+1": {}},
            "proposals": {"none": None, "$x$": {"closed": [[1, 0, 0, 0]]}},
        },
        "grid": {"proposal": ["none", "$x$"]},
        "analysis": {"figures": "scorecard"},
    }
    run_jobs({"seed": 3, "sweeps": {SEA: sea}}, output)
    toy = {"model": "toy", "grid": {"label": LABELS, "a": [-1, 2, FAILING_A]}, "fixed": {"offset_file": str(offsets)}}
    long = {"model": "toy", "grid": {"a": {"start": 1, "stop": 50, "step": 1}}, "fixed": {"noise": 1}, "replicates": 2}
    sampled = {"model": "toy", "sample": {"method": "lhs", "n": 8, "ranges": {"a": [1, 2]}}, "replicates": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fishsweep.study.study.find_model", lambda *_: MODEL)
        run_jobs({"seed": 3, "sweeps": {TOY: toy, HOME: sampled, LONG: long}}, output)
    return output


def words(page):
    """What a reader sees of some HTML."""
    shown = re.sub(r"(?s)<style>.*?</style>|</?(a|span|strong|code|wbr)\b[^>]*>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", shown)).split())


def sections(page):
    """The opening, then each sweep's HTML."""
    return page.split('<section class="sweep"')
