"""Run the `measure` of each named module (by default, of each model), and print one table."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

from fishsweep.models.registry import model_names


def main(names: list[str]) -> int:
    modules = [import_module(f"benchmarks.{name}") for name in names or model_names()]
    missed = 0
    print("| work | compared with | ours | theirs | ratio | goal |\n|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for row in (row for module in modules for row in module.measure()):
            ratio = row.theirs / row.ours
            missed += ratio < row.goal
            times = f"{1000 * row.ours:.3g} ms | {1000 * row.theirs:.4g} ms"
            goal = f"{row.goal:g}x{', missed' if ratio < row.goal else ''}"
            print(f"| {row.work} | {row.compared_with} | {times} | {ratio:.3g}x | {goal} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
