"""Refuse the names of sweeps and axes that cannot be a folder."""

import sys
import unicodedata
from collections.abc import Iterable

from fishsweep.errors import show
from fishsweep.study.document import Document, Place

_MAX_NAME_BYTES = 200


def check_sweep_names(document: Document, names: list[str]) -> None:
    """Each becomes a folder, perhaps on a disk that ignores letter case."""
    seen: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFC", name).casefold()
        if not name or name.startswith(".") or "/" in name or "\\" in name:
            problem = "it names a folder, so it cannot be empty, start with a dot or hold a slash"
        elif not name.isprintable():
            problem = "it holds an invisible character, such as a tab or a no-break space"
        elif name.encode(sys.getfilesystemencoding(), "ignore").decode(sys.getfilesystemencoding()) != name:
            problem = "this computer's locale cannot spell it"
        elif len(name.encode()) > _MAX_NAME_BYTES:
            problem = f"it is longer than {_MAX_NAME_BYTES} bytes"
        elif folded == "report.html":
            problem = "that name is reserved"
        elif seen.setdefault(folded, name) != name:
            problem = f"some disks cannot tell it from {show(seen[folded])}"
        else:
            continue
        raise document.error(("sweeps", name), f"{show(name)} cannot name a sweep: {problem}.")


def check_axis_names(document: Document, place: Place, names: Iterable[str]) -> None:
    """Each becomes a folder in the cube. With a slash, the cube would open without that coordinate."""
    for name in names:
        if "/" in name or "\\" in name or "\0" in name or len(name.encode()) > _MAX_NAME_BYTES:
            rule = f"it cannot hold a slash or be longer than {_MAX_NAME_BYTES} bytes"
            raise document.error((*place, name), f"what varies names a folder in the cube, so {rule}.")
