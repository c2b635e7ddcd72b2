"""The figures' typeface.

Each PDF embeds the glyphs that it uses. Picking them from DejaVu Sans's six thousand takes as long as drawing the
figure, so they come from a cut-down copy, and from the whole font only if that lacks them.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager

_WHOLE, _CUT = "DejaVu Sans", "DejaVu Sans, cut down"
_WEIGHTS = (400, 700)
_COMMON = "".join(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) + "–−…≤≥⁻⁰⁴⁵⁶⁷⁸⁹"


@cache
def font_families() -> list[str]:
    folder = Path(tempfile.mkdtemp(prefix="fishsweep-fonts-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for weight in _WEIGHTS:
        options = subset.Options(glyph_names=True, recommended_glyphs=True, name_IDs=["*"], legacy_kern=True)
        options.drop_tables += ["FFTM", "MATH"]
        with subset.load_font(findfont(FontProperties(family=[_WHOLE], weight=weight)), options) as font:
            subsetter = subset.Subsetter(options)
            subsetter.populate(text=_COMMON)
            subsetter.subset(font)
            font.save(file := folder / f"{weight}.ttf")
        fontManager.ttflist.append(FontEntry(fname=str(file), name=_CUT, weight=weight, size="scalable"))
    return [_CUT, _WHOLE]
