"""Finding the scenario of a claim in a cube, or saying what the cube lacks."""

import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from fishsweep.analysis.claims import Untestable
from fishsweep.analysis.scenarios import find_scenario


def cube_of(grid, fixed=None, defaults=None, **presets):
    """Only the axes and the recorded settings. `defaults` holds the attributes of each axis."""
    coords = {name: (name, np.asarray(values), (defaults or {}).get(name, {})) for name, values in grid.items()}
    sweep = {"grid": dict.fromkeys(grid), "fixed": fixed or {}, "as_typed": {"fixed": {}}, **presets}
    return xr.Dataset(coords=coords, attrs={"sweep": json.dumps(sweep)})


CUBE = cube_of(
    {"rate": [0, 0.1, 0.1 + 0.2, 0.5], "sites": [2, 10, 50], "rule": ["even", "free"], "noisy": [False, True]},
    fixed={"survival": 0.7, "coast": "ring", "closed": False},
    defaults={"rate": {"default": 0.12}, "sites": {"default": 40}, "rule": {"default": "free"}},
)


def test_swept_settings_get_the_axis_own_labels_and_the_rest_are_nearest_their_defaults():
    found = find_scenario(CUBE, {"rate": 0.3, "noisy": False})
    assert found == {"rate": 0.30000000000000004, "noisy": False, "rule": "free", "sites": 50}
    assert not CUBE.sel(found).dims


def test_a_whole_number_is_found_as_one():
    assert repr(find_scenario(CUBE, {"sites": 10.0})["sites"]) == "10"


def test_fixed_settings_must_match_but_are_not_labels():
    wanted = {"survival": 0.7, "coast": "ring", "closed": False, "rule": "even"}
    assert find_scenario(CUBE, wanted, keep=["rate", "noisy"]) == {"rule": "even", "sites": 50}


def test_an_axis_that_is_already_selected_counts_as_fixed():
    part = CUBE.sel(sites=10, rule="even", noisy=True)
    assert find_scenario(part, {"sites": 10}) == {"rate": 0.1}
    with pytest.raises(Untestable, match="lacks sites 50"):
        find_scenario(part, {"sites": 50})


@pytest.mark.parametrize("rates", [[0, 0.1, 0.3, 0.5], [0.5, 0.1, 0, 0.3]])
def test_several_values_come_in_the_order_wanted_and_keep_their_axis(rates):
    cube = cube_of({"rate": rates})
    assert find_scenario(cube, {"rate": np.array([0.5, 0, 0.3])}) == {"rate": [0.5, 0, 0.3]}
    assert find_scenario(cube, {"rate": [0.1]}) == {"rate": [0.1]}


@pytest.mark.parametrize(("wanted", "found"), [(1.9, 2), (2.1, 2), (9.5, 10), (10.9, 10), (54, 50)])
def test_a_tolerance_is_relative_to_the_wanted_value(wanted, found):
    assert find_scenario(CUBE, {"sites": wanted}, tolerances={"sites": 0.1})["sites"] == found


def test_the_nearest_of_several_values_within_the_tolerance_is_taken():
    assert find_scenario(CUBE, {"sites": [5.9, 6.1, 29, 31]}, tolerances={"sites": 1})["sites"] == [2, 10, 10, 50]


def test_a_species_sets_the_fixed_values_and_the_defaults_of_the_rest():
    by_species = json.dumps({"species": {"abalone": 1, "lingcod": 35}})
    cube = cube_of(
        {"larval_km": [1, 10, 40], "species": ["abalone", "lingcod"]},
        defaults={"larval_km": {"default": 10, "default_by": by_species}},
        by_species={"abalone": {"mortality": 0.15}, "lingcod": {"mortality": 0.2}},
    )
    assert find_scenario(cube, {"species": "lingcod", "mortality": 0.2}) == {"species": "lingcod", "larval_km": 40}
    assert find_scenario(cube, {}) == {"species": "abalone", "larval_km": 1}
    with pytest.raises(Untestable, match=r"lacks mortality 0\.2"):
        find_scenario(cube, {"species": "abalone", "mortality": 0.2})


@pytest.mark.parametrize(
    ("wanted", "tolerances", "lacks"),
    [
        ({"rule": "quota"}, {}, "rule quota"),
        ({"coast": "line"}, {}, "coast line"),
        ({"closed": True}, {}, "closed True"),
        ({"survival": 0.8}, {}, "survival 0.8"),
        ({"survival": [0.7, 0.8]}, {}, "survival 0.7 and 0.8"),
        ({"unused": 3}, {}, "unused 3"),
        ({"rate": 0.1000000001}, {}, "rate 0.1000000001"),
        ({"rate": 1e-15}, {}, "rate 1e-15"),
        ({"rate": [0, 0.1, 0.2, 0.3]}, {}, "rate 0, 0.1, ..., 0.3"),
        ({"sites": 100 / 11}, {"sites": 0.09}, "sites 9.09091"),
        ({"sites": 56}, {"sites": 0.1}, "sites 56"),
        ({"rate": 0.11}, {"sites": 0.5}, "rate 0.11"),
        ({"rule": "even", "sites": 3, "rate": 9}, {}, "sites 3"),
    ],
)
def test_the_reason_names_the_first_setting_that_the_sweep_lacks(wanted, tolerances, lacks):
    with pytest.raises(Untestable) as raised:
        find_scenario(CUBE, wanted, tolerances=tolerances)
    assert str(raised.value) == f"the sweep lacks {lacks}"


def test_many_values_of_a_long_axis_take_memory_in_proportion_to_the_axis():
    rates = np.arange(200_001) / 200_000
    cube, wanted = cube_of({"rate": rates}), np.arange(201) / 200
    find_scenario(CUBE, {"rate": [0]})  # so that no import is counted
    tracemalloc.start()
    try:
        found = find_scenario(cube, {"rate": wanted})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert found == {"rate": rates[::1000].tolist()}
    assert peak < 10 * rates.nbytes  # a table of every gap would take 201 times
