"""Read from a kernel's machine code how much of its hot loop is on vector instructions."""

import re
from typing import Any

import numba

from benchmarks.timing import Comparison

_LEAST_SHARE = 0.95
# Double-precision arithmetic, on x86 and on ARM.
_VECTOR = re.compile(
    r"\tv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)pd\t|\tf(?:add|sub|mul|div|ml[as])(?:\.2d\t|\tv\d+\.2d)"
)
_SCALAR = re.compile(r"\tv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)sd\t|\tf(?:add|sub|n?mul|div|n?madd|n?msub)\td\d")


def vector_share(work: str, kernel: Any, step: str) -> Comparison:
    """The arithmetic instructions of `step`, and those of them on vectors.

    `step` is the subkernel that holds the hot loop of `kernel`, which must have been called.
    """
    signature = kernel.signatures[0]
    options = {name: value for name, value in kernel.targetoptions.items() if name != "nopython"}
    assembly = numba.njit(signature, **options)(kernel.py_func).inspect_asm(signature)  # cached code cannot be read
    functions = re.split(r"\n(?=_+ZN\w+:)", assembly)
    (code,) = [each for each in functions if re.match(rf"_+ZN\w*{len(step)}{step}B", each)]
    vector, scalar = len(_VECTOR.findall(code)), len(_SCALAR.findall(code))
    width = 8 if "zmm" in code else 4 if "ymm" in code else 2
    on_vectors = f"those on vectors, up to {width} wide"
    return Comparison(f"{work}: arithmetic instructions", on_vectors, vector + scalar, vector, _LEAST_SHARE, "ops")
