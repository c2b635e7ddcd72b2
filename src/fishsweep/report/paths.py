"""Keep the folders of the author's machine out of a page that is sent to others."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from fishsweep.report.cube import Cube

_FOLDER_OF_SOURCE = re.compile(r"(?<!\S)/[^:]*/(?=[^/]+\.py, line \d)")  # where a user's function raised


class PathShortener:
    """Cuts each input file's absolute path to the least that tells it from the others.

    Other paths, as in an error's message, lose the part that they share with the results or the home folder.
    Text that only looks like a path is a user's label, and stays.
    """

    def __init__(self, output: Path, cubes: Iterable[Cube]) -> None:
        names = {name for cube in cubes for name in (*cube.input_digests, cube.attributes["model"].rpartition(":")[0])}
        files = {name: PurePath(name) for name in names if PurePath(name).is_absolute()}
        folders = {output.absolute().parent, output.resolve().parent, Path(os.path.expanduser("~"))}  # noqa: PTH111
        self._short = {f"{folder}/": "…/" for folder in folders if folder.name}
        self._short |= {name: f"…/{_ending(file, set(files.values()))}" for name, file in files.items()}
        longest_first = sorted(self._short, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<![\w…])({'|'.join(map(re.escape, longest_first))})")

    def __call__(self, text: str) -> str:
        if "/" not in text:
            return text
        text = _FOLDER_OF_SOURCE.sub("…/", text)
        return self._pattern.sub(lambda found: self._short[found[0]], text) if self._short else text


def _ending(file: PurePath, files: set[PurePath]) -> str:
    length = 1
    while any(other.parts[-length:] == file.parts[-length:] for other in files - {file}):
        length += 1
    return "/".join(file.parts[1:][-length:])
