"""A point's key: 128 bits that cover all that its result depends on, apart from the model's code.

The key is the sum of one digest per (name, value). Order thus plays no part, and a whole grid is
keyed by broadcasting. Stored results are found by these keys, so the digests must never change.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fishsweep.study.sweep import Block, Sweep

_SMALL_INDEX = 50_000


class PointKeys:
    """Keys are rows of two uint64, which wrap on overflow."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._seen: dict[tuple[str, int], np.ndarray] = {}  # by id: blocks share their arrays, and outlive this

    def all(self) -> np.ndarray:
        """The keys of every point, by (point in work order, 2)."""
        keys = np.zeros((len(self._sweep.blocks), *self._sweep.block_shape, 2), np.uint64)
        for block, block_keys in zip(self._sweep.blocks, keys, strict=True):
            block_keys += sum(sorted(self._terms(block), key=np.size), np.zeros(2, np.uint64))
        return keys.reshape(-1, 2)

    def of(self, numbers: np.ndarray) -> np.ndarray:
        """The keys of some points of one block."""
        shape = self._sweep.block_shape or (1,)
        index = np.unravel_index(numbers % self._sweep.block_size, shape)
        keys = np.zeros((numbers.size, 2), np.uint64)
        for term in self._terms(self._sweep.block_of(numbers[0])):
            keys += term if term.ndim == 1 else np.broadcast_to(term, (*shape, 2))[index]
        return keys

    def _terms(self, block: Block) -> Iterator[np.ndarray]:
        for name, value in block.settings.items():
            yield _scalar_term(name, value) if isinstance(value, str | int | float) else _term(name, value)
        for name, column in block.columns.items():
            yield self._column_term(name, column)
        if block.replicate is not None:
            yield _scalar_term("<seed>", self._sweep.seed)
            yield self._column_term("<replicate>", block.replicate)

    def _column_term(self, name: str, column: np.ndarray) -> np.ndarray:
        if column.ndim == 0 and isinstance(value := column.item(), str | int | float):
            return _scalar_term(name, value)
        if (name, id(column)) not in self._seen:
            # Arrays and records cannot be sorted, but the points that share one share the very object.
            labels = np.vectorize(id, otypes=[np.uint64])(column) if column.dtype == object else column
            _, first, position = np.unique(labels, return_index=True, return_inverse=True)
            digests = b"".join(_digest(name, value) for value in column.ravel()[first].tolist())
            self._seen[name, id(column)] = np.frombuffer(digests, "<u8").reshape(-1, 2)[position]
        return self._seen[name, id(column)]


class KeyIndex:
    """The distinct keys among some, each with a slot."""

    def __init__(self, keys: np.ndarray) -> None:
        order, high, low = _sorted(keys)
        is_new = np.concatenate([[True], (high[1:] != high[:-1]) | (low[1:] != low[:-1])])
        self._high, self._low = high[is_new], low[is_new]
        self.first = order[is_new]  # by slot: the first row with its key
        self.slot = np.empty(len(keys), np.int32)  # by row
        self.slot[order] = np.cumsum(is_new, dtype=np.int32) - 1

    def find(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `keys` that are in the index, and their slots."""
        # Sorted look-ups stay in the CPU's cache, as a small index does anyway.
        rows, high, low = _sorted(keys) if self._high.size > _SMALL_INDEX else (np.arange(len(keys)), *keys.T)
        slots = np.searchsorted(self._high, high)
        found_rows, found_slots = [rows[:0]], [slots[:0]]
        while rows.size:
            close = (slots < self._high.size) & (self._high.take(slots, mode="clip") == high)
            equal = close & (self._low.take(slots, mode="clip") == low)
            found_rows.append(rows[equal])
            found_slots.append(slots[equal])
            again = np.flatnonzero(close & ~equal)
            rows, high, low, slots = rows[again], high[again], low[again], slots[again] + 1
        return np.concatenate(found_rows), np.concatenate(found_slots)


def _sorted(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows in the order of their keys, equal ones as they come; and the two halves of the keys in that order.

    NumPy sorts values much faster than it finds their order, so each row's number rides in its key's last bits.
    """
    bits = np.uint64(len(keys).bit_length())
    tops = keys[:, 0] >> bits << bits
    tops |= np.arange(len(keys), dtype=np.uint64)
    tops.sort()
    order = (tops & ((np.uint64(1) << bits) - np.uint64(1))).astype(np.int32)
    tops >>= bits
    ordered = keys.take(order, axis=0)
    ties = np.flatnonzero(tops[1:] == tops[:-1])
    if (mixed := np.unique(tops[ties[(ordered[ties] != ordered[ties + 1]).any(axis=1)]])).size:
        ends = zip(np.searchsorted(tops, mixed), np.searchsorted(tops, mixed, "right"), strict=True)
        at = np.concatenate([np.arange(*pair) for pair in ends])  # the few whose lost bits mattered
        mended = at[np.lexsort((ordered[at, 1], ordered[at, 0]))]
        order[at], ordered[at] = order[mended], ordered[mended]
    return order, ordered[:, 0], ordered[:, 1]


def fingerprint(*values: Any) -> str:
    """A digest, in hexadecimal, of any values that a key can hold."""
    return _digest("", values).hex()


def _term(name: str, value: Any) -> np.ndarray:
    return np.frombuffer(_digest(name, value), "<u8")


_scalar_term = lru_cache(maxsize=4096, typed=True)(_term)


def _digest(name: str, value: Any) -> bytes:
    return hashlib.blake2b(_encode(name) + _encode(value), digest_size=16).digest()


def _encode(value: Any, in_record: bool = False) -> bytes:
    """Bytes that differ whenever the values do. 1000 and 1000.0 are one value.

    A record (a dataclass) is its fields by name, less those that are None, so a new optional field changes no key.
    It reaches `compute` as it is, so the order of a mapping inside it counts.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool):
        return f"{value};".encode()
    if isinstance(value, int | float):
        return f"n{float(value).hex() if float(value) == value else value};".encode()
    if isinstance(value, str):
        text = value.encode(errors="surrogatepass")
        return b"s%d:%b" % (len(text), text)
    if is_dataclass(value) and not isinstance(value, type):
        parts = {name: getattr(value, name) for name in sorted(field.name for field in fields(value))}
        return b"r" + _encode({name: part for name, part in parts.items() if part is not None}, in_record=True)
    if isinstance(value, Mapping):
        keys = value if in_record else sorted(value)
        return b"{%b}" % b"".join(_encode(key) + _encode(value[key], in_record) for key in keys)
    if isinstance(value, list | tuple):
        return b"[%b]" % b"".join(_encode(item, in_record) for item in value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        plain = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        return f"a{plain.dtype.str}{value.shape}".encode() + hashlib.sha256(plain.data).digest()
    if isinstance(value, np.ndarray):
        return _encode(value.tolist(), in_record)
    raise TypeError(f"A model's inputs cannot hold a {type(value).__name__}, which has no key.")
