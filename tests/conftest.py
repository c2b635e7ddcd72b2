import os
from pathlib import Path

import pytest

# Tests and the jobs that they start share one kernel cache, and leave the user's alone.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))
# Small matrices gain nothing from threads, and the test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def toy_model(monkeypatch):
    """In this process, every model's name stands for the toy."""
    from tests.toy.definition import MODEL

    monkeypatch.setattr("fishsweep.study.study.find_model", lambda name, folder: MODEL)


def pytest_collection_modifyitems(items):
    """The workflow tests wait the longest, so they start first."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
