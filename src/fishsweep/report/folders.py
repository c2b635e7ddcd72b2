"""What a sweep's folder holds. It may be absent, partial, damaged, or the work of an earlier release."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from fishsweep.report.cube import Cube
from fishsweep.sweep.products import CUBE, FIGURES, MAPS, STEPS, SUMMARY, Products, Receipt

Read = TypeVar("Read")
_LACKING = {
    "summary": "The summary, tables and figures have not been made.",
    "figures": "The figures have not been drawn.",
}


@dataclass
class SweepFolder:
    name: str
    path: Path
    anchor: str
    is_checked: bool  # against the study, in this run
    receipts: dict[str, Receipt]
    cube: Cube | None = None
    gaps: list[str] = field(default_factory=list)  # what is missing or unreadable, in sentences

    @classmethod
    def open(cls, path: Path, number: int, is_checked: bool) -> "SweepFolder":
        anchor = "-".join(["sweep", str(number), *re.findall(r"[a-z0-9_]+", path.name.lower()[:40])])
        products = Products(path)
        folder = cls(
            path.name,
            path,
            anchor,
            is_checked,
            {step: products.receipt(step) if path.is_dir() else Receipt() for step in STEPS},
        )
        # A step that was cut short leaves a receipt that lists its files, and says nothing else.
        if not folder.receipts["cube"].statuses:
            folder.gaps.append("There are no results.")
        else:
            folder.cube = folder.read(CUBE, Cube.read)
        unfinished = [step for step in STEPS[1:] if not folder.receipts[step].stamp]
        if folder.cube and unfinished:
            folder.gaps.append(_LACKING[unfinished[0]])
        for step in STEPS if folder.cube is None else unfinished:
            folder.receipts[step] = Receipt()
        return folder

    def read(self, name: str, reader: Callable[[Path], Read]) -> Read | None:
        """One damaged file must not cost the reader the rest of the report."""
        try:
            return reader(self.path / name)
        except (OSError, ValueError, KeyError, TypeError):
            self.gaps.append(f"{name} is missing or cannot be read.")
            return None

    def files(self, folder: str, suffix: str) -> list[str]:
        """Only those that fishsweep made: a user's own files are not for mailing."""
        pattern = re.compile(rf"{folder}/[^/.][^/]*\.{suffix}")
        return sorted(name for receipt in self.receipts.values() for name in receipt.files if pattern.fullmatch(name))

    def captions(self) -> dict[str, str]:
        """By the figure's file, in the order drawn."""
        files = self.files(FIGURES, "png")
        by_stem = self.receipts["figures"].captions
        if files and not by_stem:
            by_stem = self.read(f"{FIGURES}/README.txt", lambda path: dict(_indexed_captions(path))) or {}
        captions = {f"{FIGURES}/{stem}.png": caption for stem, caption in by_stem.items()}
        return {name: captions.get(name, "") for name in [*captions, *files] if name in files}

    @property
    def gap_text(self) -> str:
        return " ".join(sorted(self.gaps))

    @property
    def model(self) -> str:
        return self.cube.attributes["model"] if self.cube else ""

    @property
    def reference(self) -> str:
        """The model's paper. A user's function has only its name."""
        reference = self.cube.attributes.get("reference", "") if self.cube else ""
        return "" if reference == self.model else reference

    @property
    def points(self) -> int:
        return sum(self.receipts["cube"].statuses.values())

    @property
    def failed(self) -> int:
        return self.receipts["cube"].failed

    @property
    def flagged(self) -> dict[str, int]:
        """Points with a warning or a failure, by status."""
        return {meaning: count for meaning, count in self.receipts["cube"].statuses.items() if meaning != "ok"}

    @property
    def warned(self) -> int:
        return sum(self.flagged.values()) - self.failed

    @property
    def doubts(self) -> list[str]:
        return self.receipts["cube"].doubts

    @property
    def findings(self) -> list[str]:
        return self.receipts["summary"].findings

    @property
    def notes(self) -> list[str]:
        return [note for receipt in self.receipts.values() for note in receipt.notes]

    @property
    def maps(self) -> list[str]:
        return self.files(MAPS, "tif")

    @property
    def networks(self) -> list[str]:
        return self.files(MAPS, "geojson")

    @property
    def has_summary(self) -> bool:
        return SUMMARY in self.receipts["summary"].files


def _indexed_captions(index: Path) -> Iterator[tuple[str, str]]:
    """The receipts of release 0.1.0 have no captions."""
    for stem, lines in re.findall(r"^(\S+)\.png, \.pdf\n((?: {4}.*\n)*)", index.read_text("utf-8"), re.MULTILINE):
        yield stem, " ".join(lines.split())
