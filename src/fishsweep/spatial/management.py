"""A point's closures and limits as short text, so that they can be a column and be keyed by content."""

import base64
import zlib

import numpy as np

ALL_FLEETS = "all"


def pack(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.tobytes())).decode()


def unpack(text: str, dtype: type) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype)
