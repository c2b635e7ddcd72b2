"""Figures, small enough to go inside the page."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

_LARGEST = (2000, 16000)  # pixels; WebP stops at 16,383
_MOST_LOSSLESS_BYTES = 150_000


@dataclass(frozen=True)
class Picture:
    base64: str  # of WebP
    width: int
    height: int


def embed(png: Path) -> Picture:
    """Lossless WebP keeps every pixel in under half of the PNG's bytes. Only dense figures lose any detail."""
    with Image.open(png, formats=["PNG"]) as opened:
        image = opened.convert("RGB")
    image.thumbnail(_LARGEST)
    content = _webp(image, lossless=True, quality=0, method=1)
    if len(content) > _MOST_LOSSLESS_BYTES:
        content = min(content, _webp(image, quality=85, method=2), key=len)
    return Picture(base64.b64encode(content).decode(), *image.size)


def _webp(image: Image.Image, **options: int) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "WEBP", **options)
    return buffer.getvalue()
