"""Run the `measure` of each named module (by default, of all), and print one table."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

from fishsweep.models.registry import model_names

_PIPELINE = ("alternatives", "cores", "default_study", "fonts", "function", "pipeline")
_PER_UNIT = {"ms": 1000, "s": 1, "MiB": 2**-20, "files": 1, "ops": 1}


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def main(names: list[str]) -> int:
    modules = [
        import_module(f"benchmarks.{name}")
        for name in names or [*_PIPELINE, *model_names(), "design", "routes", "release"]
    ]
    missed = 0
    print("| work | compared with | ours | theirs | ratio | goal |\n|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for row in (row for module in modules for row in module.measure()):
            ratio = row.theirs / row.ours
            missed += ratio < row.goal
            times = " | ".join(f"{_rounded(each * _PER_UNIT[row.unit])} {row.unit}" for each in (row.ours, row.theirs))
            goal = f"{_rounded(row.goal)}x{', missed' if ratio < row.goal else ''}"
            print(f"| {row.work} | {row.compared_with} | {times} | {_rounded(ratio)}x | {goal} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
