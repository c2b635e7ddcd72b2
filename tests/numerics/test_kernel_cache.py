import os
import subprocess
import sys

from tests.support import ROOT

# Prints the result, and how many of the kernel's versions came from the cache.
CALL = """
import sys
import numpy as np
from tests.toy.model import _add
a, total = np.array([3], sys.argv[1]), np.zeros(1)
_add(a, a, total)
print(total[0], sum(_add.stats.cache_hits.values()))
"""


def call_at_once(cache, dtypes):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    commands = [[sys.executable, "-c", CALL, dtype] for dtype in dtypes]
    jobs = [subprocess.Popen(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True) for command in commands]
    return [job.communicate()[0].strip() for job in jobs]


def test_jobs_that_fill_one_cache_together_each_get_their_own_code_back(tmp_path):
    dtypes = ["float64", "int64", "float32"]
    assert call_at_once(tmp_path, dtypes) == ["33.0 0"] * 3
    assert call_at_once(tmp_path, dtypes) == ["33.0 1"] * 3
    for file in tmp_path.rglob("*.pickle"):
        file.write_bytes(file.read_bytes()[:100])
    assert call_at_once(tmp_path, ["int64"]) == ["33.0 0"]


def test_jobs_that_start_together_compile_a_kernel_once(tmp_path):
    assert sorted(call_at_once(tmp_path, ["float64"] * 3)) == ["33.0 0", "33.0 1", "33.0 1"]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert call_at_once(tmp_path / "file/cache", ["float64"]) == ["33.0 0"]
