"""Figures, small enough to go inside the page."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageChops

_LARGEST = (2000, 16000)  # pixels; WebP stops at 16,383
_NEAR_WHITE, _VISIBLE_STEP = 250, 8  # of 255
_MOST_CHANGED = 0.005  # the share of pixels: the edges of lines and letters, but no filled area


@dataclass(frozen=True)
class Picture:
    base64: str  # of WebP
    width: int
    height: int


def embed(png: Path) -> Picture:
    """Lossless WebP, since the lossy kind blurs thin coloured lines and is no smaller."""
    with Image.open(png, formats=["PNG"]) as opened:
        image = opened.convert("RGB")
    image.thumbnail(_LARGEST)
    buffer = io.BytesIO()
    _in_fewer_colours(image).save(buffer, "WEBP", lossless=True, quality=0, method=1)
    return Picture(base64.b64encode(buffer.getvalue()).decode(), *image.size)


def _in_fewer_colours(image: Image.Image) -> Image.Image:
    """256 colours halve the size. A map or heat map whose shades they would shift keeps its own."""
    indexed = image.quantize(256, Image.Quantize.FASTOCTREE)
    indexed.putpalette([255 if level >= _NEAR_WHITE else level for level in indexed.getpalette() or []])
    reduced = indexed.convert("RGB")
    counts = ImageChops.difference(image, reduced).histogram()
    changed = max(sum(counts[band + _VISIBLE_STEP + 1 : band + 256]) for band in (0, 256, 512))
    return reduced if changed <= _MOST_CHANGED * image.width * image.height else image
