import pytest

from tests.inputs.gis.maps import Maps


@pytest.fixture
def maps(tmp_path):
    return Maps(tmp_path)
