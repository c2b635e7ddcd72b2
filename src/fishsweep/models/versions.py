"""Results versions: which stored points a model's code may use.

results_versions.json lists the digests of the code that is known to give each version of a built-in model's results.
Points of listed code are stored under its version, so an upgrade that changes no result keeps them. Any other code
(an edited model, a plugin) stores its points under its own digest, so that no point is ever stale.
`make record` keeps the list: see docs/development/results-versions.md.
"""

import json
from dataclasses import dataclass
from pathlib import Path

RECORD = Path(__file__).with_name("results_versions.json")
# The digests that release 0177118, whose results are version 1, had on Python 3.11, 3.12, 3.13 or 3.14, and 3.15.
_LEGACY = Path(__file__).with_name("legacy_digests.json")
VERSION_PREFIX = "results-"
FUNCTION = "function"  # in the record: the code that calls users' functions


@dataclass(frozen=True)
class CodeVersion:
    digest: str  # of the code that computes points
    folder: str  # in the store, under the model's
    results_version: int | None = None  # None unless the record lists the code
    legacy_folders: tuple[str, ...] = ()  # where fishsweep kept the same results before it had versions


def recorded_version(model: str, digest: str) -> CodeVersion:
    """Where the points of a built-in model are stored, when its code has this digest."""
    for version, digests in json.loads(RECORD.read_bytes()).get(model, {}).items():
        if digest in digests:
            legacy = json.loads(_LEGACY.read_bytes()).get(model, ()) if version == "1" else ()
            return CodeVersion(digest, f"{VERSION_PREFIX}{version}", int(version), tuple(legacy))
    return CodeVersion(digest, digest)
