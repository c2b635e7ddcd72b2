"""The results of points, and the zip files that hold them: never changed, and each named after its content's digest.

No Snakemake rule owns these files, so Snakemake never deletes them. docs/reference/results.md gives their format.
"""

import hashlib
import io
import itertools
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import zstd

from fishsweep.models.contract import Model, Quantity
from fishsweep.models.points import FIRST_FAILURE, NOT_FINITE
from fishsweep.sweep.output import write_whole
from fishsweep.sweep.store.keys import KeyIndex

STATUS = "status"
FILE_BYTES = 32 * 2**20  # before compression: when to start another file
_DIGEST_LENGTH = 32
DIGEST_PATTERN = "[0-9a-f]" * _DIGEST_LENGTH
_ZSTD_LEVEL = 1
_OLDER = "before_recompute.npy"


@dataclass(frozen=True)
class Form:
    """The shapes and labels that some points' outputs share."""

    shapes: Mapping[str, list[int]]  # by output, for one point
    coords: Mapping[str, list[Any]]  # by the outputs' own dimension
    # By output and dimension, the fields of a Quantity, if the model declares none.
    quantities: Mapping[str, dict[str, Any]] = field(default_factory=dict)

    def quantity(self, name: str) -> Quantity:
        """The units, long name and dimensions of one of a function's outputs or dimensions."""
        return replace(stored := Quantity(**self.quantities[name]), dims=tuple(stored.dims))


@dataclass(frozen=True)
class PointResults:
    form: Form
    arrays: Mapping[str, np.ndarray]  # the outputs and STATUS, with the point as first dimension

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    def take(self, rows: np.ndarray) -> "PointResults":
        """The results of these points alone."""
        return PointResults(self.form, {name: array[rows] for name, array in self.arrays.items()})


def join(parts: Sequence[PointResults]) -> PointResults:
    """Results of one form, end to end."""
    arrays = {name: np.concatenate([part.arrays[name] for part in parts]) for name in parts[0].arrays}
    return PointResults(parts[0].form, arrays)


def screened(model: Model, results: PointResults) -> PointResults:
    """A copy in which a NaN or infinity that the model does not explain fails its point, and failed points are NaN."""
    status = results.arrays[STATUS].copy()
    outputs = {name: results.arrays[name] for name in results.form.shapes}
    for name, array in outputs.items():
        quantity = model.outputs.get(name) or results.form.quantity(name)
        bad = np.isinf(array) if quantity.missing else ~np.isfinite(array)
        status[bad.any(axis=tuple(range(1, array.ndim))) & (status < FIRST_FAILURE)] = NOT_FINITE
    if (failed := status >= FIRST_FAILURE).any():
        outputs = {name: np.where(failed, np.nan, array.T).T for name, array in outputs.items()}
    return PointResults(results.form, outputs | {STATUS: status})


@dataclass(frozen=True)
class Address:
    """Where some results of one form lie: their file, and their number within it."""

    file: Path
    number: int
    form: Form

    def load(self) -> PointResults:
        with zipfile.ZipFile(self.file) as archive:
            names = [*self.form.shapes, STATUS]
            members = {name: archive.read(f"{self.number}/{name}.npy.zst") for name in names}
        return PointResults(self.form, {name: _from_npy(zstd.decompress(data)) for name, data in members.items()})


@dataclass(frozen=True)
class Located:
    """Where the store has each slot of a KeyIndex."""

    addresses: list[Address]
    address: np.ndarray  # an index into `addresses`, or -1
    row: np.ndarray
    damaged: list[Path]


class Store:
    """One folder of the store: the points of one version of one model."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.glob(f"{DIGEST_PATTERN}.zip"))

    def older_keys(self) -> np.ndarray:
        """By (point, 2), the keys of the points that were here at the last `--recompute` and were not part of it."""
        try:
            return _from_npy((self.folder / _OLDER).read_bytes())
        except FileNotFoundError:
            return np.empty((0, 2), np.uint64)

    def set_older_keys(self, keys: np.ndarray) -> None:
        if keys.size:
            write_whole(self.folder / _OLDER, _to_npy(keys))
        else:
            (self.folder / _OLDER).unlink(missing_ok=True)

    def add(self, results: Sequence[tuple[np.ndarray, PointResults]]) -> Path:
        """Write results, each with their keys, as one file, and return its path."""
        buffer, forms = io.BytesIO(), []
        with zipfile.ZipFile(buffer, "w") as archive:
            for number, (form, alike) in enumerate(itertools.groupby(results, key=lambda pair: pair[1].form)):
                keys, parts = zip(*alike, strict=True)
                forms.append({key: part for key, part in asdict(form).items() if part or key != "quantities"})
                # A bare ZipInfo has a fixed date, so equal content gets an equal name.
                archive.writestr(zipfile.ZipInfo(f"{number}/keys.npy"), _to_npy(np.concatenate(keys)))
                for name, array in join(parts).arrays.items():
                    data = zstd.compress(_to_npy(array), _ZSTD_LEVEL)
                    archive.writestr(zipfile.ZipInfo(f"{number}/{name}.npy.zst"), data)
            archive.writestr(zipfile.ZipInfo("forms.json"), json.dumps(forms))
        content = buffer.getvalue()
        file = self.folder / f"{hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]}.zip"
        write_whole(file, content)
        return file

    def locate(self, index: KeyIndex) -> Located:
        """Where this folder has the points of `index`. Those in a damaged file count as not computed.

        Of a file without any wanted point only the keys are read, which keeps a large store quick.
        """
        located = Located([], np.full(index.first.size, -1, np.int32), np.zeros(index.first.size, np.int32), [])
        for file in self.files:
            parts = contents(file)
            hits = [(address, *index.find(keys)) for address, keys in parts]
            if not parts or (any(rows.size for _, rows, _ in hits) and not is_intact(file)):
                located.damaged.append(file)
                continue
            for address, rows, slots in hits:
                if (unseen := located.address[slots] < 0).any():
                    located.address[slots[unseen]] = len(located.addresses)
                    located.row[slots[unseen]] = rows[unseen]
                    located.addresses.append(address)
        return located


def contents(file: Path) -> list[tuple[Address, np.ndarray]]:
    """The parts of a file, each with its keys by (point, 2). Empty if it is too damaged to tell."""
    try:
        with zipfile.ZipFile(file) as archive:
            forms = enumerate(json.loads(archive.read("forms.json")))
            return [(Address(file, n, Form(**form)), _from_npy(archive.read(f"{n}/keys.npy"))) for n, form in forms]
    except Exception:  # what a broken zip raises depends on the byte that broke
        if is_intact(file):
            raise
        return []


def is_intact(file: Path) -> bool:
    """Whether the file's content still has the digest in its name."""
    status = file.stat()
    return _matches_its_name(file, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _matches_its_name(file: Path, size: int, changed_at: int) -> bool:
    """Cached, since a model's sweeps share files."""
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest().startswith(file.stem)


def _to_npy(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _from_npy(data: bytes) -> np.ndarray:
    return np.load(io.BytesIO(data), allow_pickle=False)
