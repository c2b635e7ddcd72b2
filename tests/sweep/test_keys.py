import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pytest

from fishsweep.models.contract import column_of
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.store.keys import KeyIndex, PointKeys, fingerprint


def sweep_of(seed=0, **section):
    return check_study(open_study({"seed": seed, "sweeps": {"s": {"model": "toy", **section}}})).sweeps[0]


def keys_of(**section):
    return {tuple(key) for key in PointKeys(sweep_of(**section)).all().tolist()}


@pytest.mark.parametrize(
    "same",
    [
        {"fixed": {"a": "1.0", "cell_km": "1e0", "b": "-0"}},
        {"grid": {"a": [1], "cell_km": [1]}},
        {"grid": {"label": ["x", "y"]}, "replicates": 3, "seed": 5},
        {"fixed": {"stocks": {"cod": {"weight": 2}, "sole": {"weight": 1}}}},
        {"grid": {"stocks.cod.weight": [2]}},
    ],
)
def test_spelling_and_ignored_inputs_leave_the_key_alone(same):
    assert keys_of(**same) == keys_of()


def test_every_point_of_a_grid_has_its_own_key():
    grid = {
        "a": range(30),
        "b": range(30),
        "cell_km": [1, 2],
        "stocks.cod.weight": [1, 2],
        "stocks.sole.weight": [1, 2],
    }
    first, second = (keys_of(grid=grid, fixed={"noise": 1}, replicates=3, seed=seed) for seed in (0, 1))
    assert len(first | second) == 2 * 30 * 30 * 8 * 3


def test_a_job_and_the_plan_agree_on_keys():
    sweep = sweep_of(grid={"b": [1, 2, 3], "cell_km": [1, 2], "a": [5, 6]}, fixed={"noise": 1}, replicates=4)
    numbers = np.array([24, 29, 47])
    np.testing.assert_array_equal(PointKeys(sweep).of(numbers), PointKeys(sweep).all()[numbers])


def test_values_that_print_alike_differ():
    values = [
        1,
        "1",
        True,
        None,
        [1],
        [[1]],
        {"1": 1},
        np.ones(1),
        np.ones((1, 1)),
        ["a", "b"],
        ["ab"],
        2**53,
        2**53 + 1,
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_the_encoding_is_the_one_that_stores_were_written_with():
    expected = hashlib.blake2b(b"s0:[s2:ab" + b"n0x1.8000000000000p+0;]", digest_size=16).hexdigest()
    assert fingerprint("ab", 1.5) == expected


def test_the_index_tells_apart_keys_with_the_same_first_half():
    rng = np.random.default_rng(0)
    keys, queries = rng.integers(0, 12, (2, 100, 2)).astype(np.uint64)
    index = KeyIndex(keys)
    np.testing.assert_array_equal(keys[index.first[index.slot]], keys)
    assert index.first.size == len(np.unique(keys, axis=0))
    rows, slots = index.find(queries)
    assert sorted(rows) == [row for row, query in enumerate(queries.tolist()) if query in keys.tolist()]
    np.testing.assert_array_equal(keys[index.first[slots]], queries[rows])


def test_a_large_index_agrees_with_a_dict_where_keys_differ_in_their_last_bits_alone():
    rng = np.random.default_rng(1)
    tops = rng.integers(0, 2**64, 30_000, dtype=np.uint64)
    keys, queries = (
        np.column_stack([rng.choice(tops, 90_000) ^ small[0], small[1]])
        for small in rng.integers(0, 3, (2, 2, 90_000), dtype=np.uint64)
    )
    first = {key: row for row, key in reversed(list(enumerate(map(tuple, keys.tolist()))))}
    index = KeyIndex(keys)
    assert index.first[index.slot].tolist() == [first[tuple(key)] for key in keys.tolist()]
    rows, slots = index.find(queries)
    expected = {row: first[key] for row, key in enumerate(map(tuple, queries.tolist())) if key in first}
    assert dict(zip(rows.tolist(), index.first[slots].tolist(), strict=True)) == expected


@dataclass(frozen=True)
class Closure:
    open_share: np.ndarray
    fleets: dict | None = None


@dataclass(frozen=True)
class ClosureWithQuota:
    quota: float | None
    open_share: np.ndarray


def test_a_record_is_keyed_by_the_fields_that_it_uses():
    assert fingerprint(Closure(np.ones(3))) == fingerprint(ClosureWithQuota(None, np.ones(3)))
    others = [
        Closure(np.ones(3)),
        Closure(np.array([1.0, 0, 1])),
        ClosureWithQuota(0, np.ones(3)),
        {"open_share": np.ones(3)},
        Closure(np.ones(3), {"a": 1, "b": 2}),
        Closure(np.ones(3), {"b": 2, "a": 1}),  # it reaches `compute` in this order
    ]
    assert len({fingerprint(each) for each in others}) == len(others)


@pytest.mark.parametrize("make", [lambda a: np.full(3, a % 2), lambda a: Closure(np.full(3, a % 2))])
def test_a_column_of_arrays_or_records_is_keyed_by_their_content(make):
    def with_column(a):
        sweep = sweep_of(**({"grid": {"a": a}} if isinstance(a, list) else {"fixed": {"a": a}}))
        (block,) = sweep.blocks
        return replace(sweep, blocks=(replace(block, columns={"a": column_of(make, block.columns["a"])}),))

    sweep = with_column([1, 2, 3])
    odd, even, odd_again = PointKeys(sweep).all().tolist()
    assert odd == odd_again != even
    assert PointKeys(with_column(4)).all().tolist() == [even]
    assert fingerprint(*sweep.points(np.array([1, 2])).columns["a"]) == fingerprint(make(0.0), make(1.0))
