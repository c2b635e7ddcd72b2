"""Results in the first format, as a release wrote them. The expected values are an independent implementation's."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.store.archives import Store
from fishsweep.sweep.store.keys import KeyIndex, PointKeys
from tests.support import cube_in, run_jobs, summary_in

FIXTURE = Path(__file__).with_name("format_1")
PROFITS = [2193.7594, 5925.1946]


@pytest.fixture
def results(tmp_path):
    return shutil.copytree(FIXTURE / "results", tmp_path / "results")


def test_its_cube_and_summary_open_whole(results):
    cube = cube_in(results / "coast")
    assert cube.format_version == 1
    assert cube.fishing_age.values.tolist() == ["printed", "balanced"]
    np.testing.assert_allclose(cube.profit, PROFITS, rtol=1e-7)
    assert cube.to_dataarray().notnull().all()
    assert summary_in(results / "coast").status_count.sel(status_meaning="ok") == 2


def test_its_store_can_be_read_and_has_todays_keys(results):
    """The code that stored these points has no results version, so a run does not look in their folder."""
    (sweep,) = check_study(open_study(FIXTURE / "study.yaml")).sweeps
    index = KeyIndex(PointKeys(sweep).all())
    (folder,) = results.glob(".fishsweep/store/scale/*")
    located = Store(folder).locate(index)
    assert located.address.min() == 0
    profits = [
        located.addresses[located.address[slot]].load().arrays["profit"][located.row[slot]] for slot in index.slot
    ]
    np.testing.assert_allclose(profits, PROFITS, rtol=1e-7)


def test_a_run_takes_the_folder_as_its_own(results):
    run_jobs(FIXTURE / "study.yaml", results, "summary")
    np.testing.assert_allclose(cube_in(results / "coast").profit, PROFITS, rtol=1e-7)
