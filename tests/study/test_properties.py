"""Any study gives sweeps or our own error, and its points' keys follow their values alone."""

import copy
import itertools
import json
from contextlib import suppress
from pathlib import Path

import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from fishsweep import InputError
from fishsweep.inputs.files import decode
from fishsweep.study.document import parse_document
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.store.keys import PointKeys, fingerprint
from tests.properties import examples

NOWHERE = Path("/nonexistent")
PIECES = [
    *"[]{}:,-?#|>'\"\n\t %@\\\0\x85\ufeffé",
    *[": ", "- ", "\n  ", "&a ", "*a", "<<: ", "!!set ", "!x ", "---\n", "null", "1", "500", '"\\ud800"'],
    *["sweeps: ", "{s: {model: halo, ", "grid: ", "fine: ", "}}"],
]


def parsed(content):
    return parse_document(decode(content, "study.yaml"), "study.yaml", NOWHERE)


@examples(200)
@given(st.binary() | st.lists(st.sampled_from(PIECES)).map(lambda pieces: "".join(pieces).encode()))
def test_any_bytes_give_a_study_or_our_error(content):
    try:
        assert check_study(parsed(content)).sweeps
    except InputError as error:
        assert "study.yaml" in str(error)  # noqa: PT017


TEXTS = st.sampled_from(["no", "010", "1e-3", "null", "~", "1_000", "12:30", "2020-01-02", "<<"]) | st.text(
    "aé ñ:#-,.1'\"[{\n", max_size=6
)
KEYS = TEXTS.map(str.strip)
TREES = st.recursive(st.none() | TEXTS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=8)


@examples(80)
@given(
    st.dictionaries(KEYS, TREES, max_size=3),
    st.sampled_from([False, True, None, "json"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_a_document_reads_back_in_any_style_and_encoding(tree, style, ending, encoding):
    text = json.dumps(tree) if style == "json" else yaml.safe_dump(tree, default_flow_style=style, allow_unicode=True)
    assert parsed(text.replace("\n", ending).encode(encoding)).content == tree


SWEEPS = [
    {
        "model": "scale",
        "grid": {"cost": {"start": 1, "stop": 9, "step": 4}, "species": ["cabezon"], "patches": [4]},
        "fixed": {"fixed_effort": [0, 1, 0, 1], "habitat": [1, 2, 3, 4]},
        "replicates": 2,
        "analysis": {"subdivision_cost": [1], "plots": [{"x": "cost", "y": "profit", "hue": "species"}]},
    },
    {
        "model": "halo",
        "grid": {"budget": {"start": 1, "stop": 9, "num": 3, "log": True}, "variant": ["proof"]},
        "sample": {"method": "morris", "n": 2, "levels": 4, "ranges": {"fine": [1, 2], "years": [5, 9]}},
        "analysis": {"best": {"axis": "budget", "maximise": "biomass"}, "figures": ["indices"]},
    },
    {
        "model": "herring",
        "sample": {"method": "lhs", "n": 2, "ranges": {"sigma": {"start": 0.1, "stop": 1, "log": True}}},
        "fixed": {"sites": 20, "management": "local"},
    },
    {"model": "schaefer", "grid": {"exchange_rate": [0, 1]}, "fixed": {"areas": [0.5, 0.5], "capacities": [1, 2]}},
    {
        "model": "edom",
        "grid": {"proposal": ["a.1", "none"], "stocks.lingcod.price": [1], "fleets.b.catchability.lingcod": [0.1]},
        "fixed": {
            "habitat": [[1, 0.5]],
            "cell_km": 1,
            "stocks": {"lingcod": {"survival": 0.8}},
            "fleets": {"b": {"closed": [[0, 1]], "effort": [[1, 1]]}},
            "proposals": {"none": None, "a.1": {"closed": [[1, 0]], "fleets": "b"}},
        },
        "analysis": {"detail": ["a.1"]},
    },
]
WORDS = [
    *["", " ", ".", "a.b", "a/b", "<x>", "~nobody-here/x", "\0", "\ud800", "é" * 300, "file", "start", "log", "sample"],
    *["cost", "habitat", "habitat.file", "habitat.mean", "stocks.lingcod", "stocks.file", "stocks..price", "seed"],
    *["fleets.b.closed", "fleets.b.catchability", "proposals.a.1.fleets", "proposals.none", "cell_km", "years"],
    *["habitat.where.x", "connectivity", "replicate", "figures", "profit", "sobol", "true", "lingcod", "1e9999"],
]
NUMBERS = [0, 1, 2, -1, 0.5, 5e-324, 1e308, -1e308, 2**63, 10**400, float("nan"), float("inf")]
LEAVES = st.sampled_from([None, True, *WORDS]) | st.sampled_from(NUMBERS)
VALUES = LEAVES | st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2)
)


def slots(branch):
    """Each container in `branch`, with each of its keys."""
    for key in branch if isinstance(branch, dict) else range(len(branch)) if isinstance(branch, list) else ():
        yield branch, key
        yield from slots(branch[key])


@st.composite
def spoilt_studies(draw):
    study = {"seed": 1, "output": "out", "scheduler": "s.json", "sweeps": {"s": draw(st.sampled_from(SWEEPS))}}
    study = copy.deepcopy(study)
    for _ in range(draw(st.integers(1, 2))):
        every = list(slots(study))
        branch, key = every[draw(st.integers(0, 999)) % len(every)]
        change = draw(st.sampled_from(["replace", "replace", "rename", "remove"]))
        if change == "replace":
            branch[key] = draw(VALUES)
        elif change == "rename" and isinstance(branch, dict):
            branch[draw(st.sampled_from(WORDS))] = branch.pop(key)
        else:
            del branch[key]
    return study


def test_the_studies_are_good_until_they_are_spoilt():
    study = check_study(open_study({"sweeps": {sweep["model"]: sweep for sweep in SWEEPS}}))
    assert [sweep.size for sweep in study.sweeps] == [6, 18, 2, 2, 2]


@examples(250)
@given(spoilt_studies())
@example({"\ud800": 1})
def test_a_spoilt_study_gives_points_with_keys_or_our_error(study):
    with suppress(InputError):
        for sweep in check_study(open_study(study)).sweeps:
            assert PointKeys(sweep).all().shape == (sweep.size, 2)


def keys_of(**sweep):
    (resolved,) = check_study(open_study({"sweeps": {"s": {"model": "toy", **sweep}}})).sweeps
    return [tuple(key) for key in PointKeys(resolved).all().tolist()]


REALS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-2, 2).map(float)
AXES = st.lists(REALS, min_size=1, max_size=2, unique=True)
SPELLINGS = st.sampled_from([float, repr, "{:.17e}".format, " {!r} ".format])


@examples(40)
@given(st.fixed_dictionaries({"a": AXES, "b": AXES, "stocks.cod.weight": AXES}), SPELLINGS)
def test_a_point_has_one_key_whether_swept_or_fixed_and_shares_it_with_no_other(toy_model, grid, spell):
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    alone = [keys_of(fixed={name: spell(point[name]) for name in reversed(point)})[0] for point in points]
    assert len(set(alone)) == len(points)
    assert sorted(keys_of(grid=grid)) == sorted(alone)


SCALARS = st.sampled_from([None, 0, 1, 1.0, 2**53, 2**53 + 1, 0.1, "", "1", "a", "None;", "s1:a", "[", "]"])
INPUTS = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner), max_leaves=4
)


@examples(60)
@given(st.lists(INPUTS, min_size=2, max_size=8))
def test_inputs_have_equal_digests_just_when_they_are_equal(inputs):
    for one, other in itertools.combinations(inputs, 2):
        assert (fingerprint(one) == fingerprint(other)) == (one == other)
