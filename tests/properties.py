"""Settings for property tests: the same examples on every run, and no files left in the tree.

FISHSWEEP_EXAMPLES=50 tries fifty times as many.
"""

import os
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, configuration, settings

configuration.set_hypothesis_home_dir(Path(tempfile.gettempdir(), f"fishsweep-hypothesis-{os.getuid()}"))


def examples(count):
    return settings(
        max_examples=count * int(os.environ.get("FISHSWEEP_EXAMPLES", 1)),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
