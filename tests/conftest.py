import os
from pathlib import Path

# Tests and the jobs that they start share one kernel cache, and leave the user's alone.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))
