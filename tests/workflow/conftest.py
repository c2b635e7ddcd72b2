import shutil

import pytest

from tests.support import ROOT


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project whose code a test may edit, with the toy model added by its folder alone."""
    copy, ignore = tmp_path / "checkout", shutil.ignore_patterns("__pycache__")
    for name in ("src", "workflow"):
        shutil.copytree(ROOT / name, copy / name, ignore=ignore)
    shutil.copy(ROOT / "Snakefile", copy)
    shutil.copy(ROOT / "profiles", copy, follow_symlinks=False)
    shutil.copytree(ROOT / "tests/toy", copy / "src/fishsweep/models/toy", ignore=ignore)
    return copy
