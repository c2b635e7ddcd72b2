"""The store of computed points: immutable zip files, each named after the digest of its content.

docs/results.md gives the format. No Snakemake rule owns these files, so Snakemake never deletes them.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numcodecs import zstd

from fishsweep.sweep.atomic import write_whole
from fishsweep.sweep.keys import KeyIndex
from fishsweep.sweep.pieces import STATUS, Form, Piece

_DIGEST_LENGTH = 32
_ZSTD_LEVEL = 1


@dataclass(frozen=True)
class Address:
    file: Path
    number: int
    form: Form

    def load(self) -> Piece:
        with zipfile.ZipFile(self.file) as archive:
            names = [*self.form.shapes, STATUS]
            members = {name: archive.read(f"{self.number}/{name}.npy.zst") for name in names}
        return Piece(self.form, {name: _from_npy(zstd.decompress(data)) for name, data in members.items()})


@dataclass(frozen=True)
class Located:
    """Where the store has each slot of a KeyIndex."""

    addresses: list[Address]
    address: np.ndarray  # an index into `addresses`, or -1
    row: np.ndarray
    damaged: list[Path]


class Store:
    """The points computed by one version of one model's code."""

    def __init__(self, root: Path, model: str, code: str) -> None:
        self.folder = root / model / code

    def add(self, pieces: Sequence[tuple[np.ndarray, Piece]]) -> None:
        """Write pieces, each with its keys, as one file."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            # A bare ZipInfo has a fixed date, so equal content gets an equal name.
            archive.writestr(zipfile.ZipInfo("forms.json"), json.dumps([asdict(piece.form) for _, piece in pieces]))
            for number, (keys, piece) in enumerate(pieces):
                archive.writestr(zipfile.ZipInfo(f"{number}/keys.npy"), _to_npy(keys))
                for name, array in piece.arrays.items():
                    data = zstd.compress(_to_npy(array), _ZSTD_LEVEL)
                    archive.writestr(zipfile.ZipInfo(f"{number}/{name}.npy.zst"), data)
        content = buffer.getvalue()
        write_whole(self.folder / f"{hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]}.zip", content)

    def locate(self, index: KeyIndex) -> Located:
        """Damaged files are passed over, so their points count as not computed."""
        located = Located([], np.full(index.first.size, -1, np.int32), np.zeros(index.first.size, np.int32), [])
        for file in sorted(self.folder.glob("[0-9a-f]" * _DIGEST_LENGTH + ".zip")):
            content = file.read_bytes()
            if not hashlib.sha256(content).hexdigest().startswith(file.stem):
                located.damaged.append(file)
                continue
            for address, keys in _contents(file, content):
                rows, slots = index.find(keys)
                if (unseen := located.address[slots] < 0).any():
                    located.address[slots[unseen]] = len(located.addresses)
                    located.row[slots[unseen]] = rows[unseen]
                    located.addresses.append(address)
        return located


def _contents(file: Path, content: bytes) -> Iterator[tuple[Address, np.ndarray]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for number, form in enumerate(json.loads(archive.read("forms.json"))):
            yield Address(file, number, Form(**form)), _from_npy(archive.read(f"{number}/keys.npy"))


def _to_npy(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _from_npy(data: bytes) -> np.ndarray:
    return np.load(io.BytesIO(data), allow_pickle=False)
