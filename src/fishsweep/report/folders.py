"""What a sweep's folder holds. It may be absent, partial, damaged, or the work of an earlier release."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from fishsweep.sweep.products import CUBE, FIGURES, MAPS, STEPS, SUMMARY, Products, Receipt

Read = TypeVar("Read")
_UNFINISHED_STEP = {
    "summary": "The summary, tables and figures have not been made.",
    "figures": "The figures have not been drawn.",
}


@dataclass(frozen=True)
class Variable:
    """One array of a cube, without its values."""

    name: str
    sizes: dict[str, int]
    units: str
    long_name: str
    is_text: bool

    @property
    def meaning(self) -> str:
        """Its long name and unit. Empty if they add nothing to the name."""
        words = [self.long_name] if self.long_name != self.name else []
        return " ".join(words if self.units in ("", "1") else [*words, f"({self.units})"])


@dataclass(frozen=True)
class CubeMetadata:
    """What a cube's zarr.json says, read without xarray."""

    attributes: dict[str, Any]
    description: dict[str, Any]  # the resolved sweep
    input_digests: dict[str, str]
    versions: dict[str, str]
    variables: dict[str, Variable]

    @classmethod
    def read(cls, path: Path) -> "CubeMetadata":
        """The metadata of the zarr store at `path`."""
        group = json.loads((path / "zarr.json").read_bytes())
        attributes, arrays = group["attributes"], group["consolidated_metadata"]["metadata"]
        variables = {
            name: Variable(
                name,
                dict(zip(array.get("dimension_names") or (), array["shape"], strict=True)),
                array["attributes"].get("units", ""),
                array["attributes"].get("long_name", ""),
                array["data_type"] == "string",
            )
            for name, array in arrays.items()
        }
        description, digests, versions = (json.loads(attributes[key]) for key in ("sweep", "input_digests", "versions"))
        return cls(attributes, description, digests, versions, variables)

    @property
    def axes(self) -> dict[str, int]:
        """The length of each of the sweep's axes."""
        return self.variables["status"].sizes

    @property
    def ranges(self) -> dict[str, Any]:
        """The range of each sampled parameter."""
        return self.description.get("sample", {}).get("ranges", {})

    @property
    def outputs(self) -> list[Variable]:
        """The variables other than coordinates and `status`."""
        others = {"status", *self.ranges, *(dim for variable in self.variables.values() for dim in variable.sizes)}
        return [variable for name, variable in self.variables.items() if name not in others]


@dataclass
class SweepFolder:
    """One sweep's results, as far as they exist. The templates read its properties."""

    name: str
    path: Path
    anchor: str  # of its section in the page
    is_checked: bool  # against the study, in this run
    receipts: dict[str, Receipt]  # by step; empty for a step that did not finish
    cube: CubeMetadata | None = None
    gaps: list[str] = field(default_factory=list)  # what is missing or unreadable, in sentences

    @classmethod
    def open(cls, path: Path, number: int, is_checked: bool) -> "SweepFolder":
        """The folder at `path`, with its `gaps` noted. `number` is the sweep's position in the study, from 1."""
        anchor = "-".join(["sweep", str(number), *re.findall(r"[a-z0-9_]+", path.name.lower()[:40])])
        products = Products(path)
        receipts = {step: products.receipt(step) if path.is_dir() else Receipt() for step in STEPS}
        folder = cls(path.name, path, anchor, is_checked, receipts)
        # A step that was cut short leaves a receipt that lists its files, and says nothing else.
        if not folder.receipts["cube"].statuses:
            folder.gaps.append("There are no results.")
        else:
            folder.cube = folder.read(CUBE, CubeMetadata.read)
        unfinished = [step for step in STEPS[1:] if not folder.receipts[step].stamp]
        if folder.cube and unfinished:
            folder.gaps.append(_UNFINISHED_STEP[unfinished[0]])
        for step in STEPS if folder.cube is None else unfinished:
            folder.receipts[step] = Receipt()
        return folder

    def read(self, name: str, reader: Callable[[Path], Read]) -> Read | None:
        """`reader(path)` for a file here, or None and a note in `gaps`: one damaged file must not stop the report."""
        try:
            return reader(self.path / name)
        except (OSError, ValueError, KeyError, TypeError):
            self.gaps.append(f"{name} is missing or cannot be read.")
            return None

    def files(self, folder: str, suffix: str) -> list[str]:
        """The files in a subfolder that fishsweep made. A user's own must stay out of a page that is sent to others."""
        pattern = re.compile(rf"{folder}/[^/.][^/]*\.{suffix}")
        return sorted(name for receipt in self.receipts.values() for name in receipt.files if pattern.fullmatch(name))

    def captions(self) -> dict[str, str]:
        """Each figure's caption by its file, in the order drawn."""
        files = self.files(FIGURES, "png")
        by_stem = self.receipts["figures"].captions
        if files and not by_stem:
            by_stem = self.read(f"{FIGURES}/README.txt", _indexed_captions) or {}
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
    def input_notes(self) -> list[str]:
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


def _indexed_captions(index: Path) -> dict[str, str]:
    """Captions by the figure's stem, from the folder's index: the receipts of release 0.1.0 have none."""
    entries = re.findall(r"^(\S+)\.png, \.pdf\n((?: {4}.*\n)*)", index.read_text("utf-8"), re.MULTILINE)
    return {stem: " ".join(lines.split()) for stem, lines in entries}
