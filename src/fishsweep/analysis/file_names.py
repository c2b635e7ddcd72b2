"""Names for files that are called after users' labels."""

import re
from collections.abc import Container

_LONGEST_STEM = 60  # characters, of up to 4 bytes each


def file_stem(name: str, taken: Container[str]) -> str:
    """A name that may hold users' labels, made safe for any disk, and distinct."""
    stem = candidate = re.sub(r"[^\w.-]+", "_", name.casefold())[:_LONGEST_STEM].strip(".")
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{stem}-{number}"
    return candidate
