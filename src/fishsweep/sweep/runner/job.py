"""What each Snakemake rule runs, in the plan's folder: python -m fishsweep.sweep.runner.job STEP NUMBER THREADS."""

import gc
import os
import pkgutil
import signal
import sys
import traceback
from collections.abc import Callable
from functools import cache

from fishsweep.errors import FishsweepError
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.products import REPORT, STEPS, ReportFile

# Imported on demand, so that a simulation job loads neither xarray nor a plotting library.
_FUNCTIONS = {
    "batch": "fishsweep.sweep.steps.simulate:simulate",
    "cube": "fishsweep.sweep.steps.collect:collect",
    "summary": "fishsweep.sweep.steps.summarise:summarise",
    "figures": "fishsweep.sweep.steps.draw:draw",
    REPORT: "fishsweep.report.page:write_report",
}


def main(step: str, number: int, threads: int) -> int:
    """`number` is that of a batch, or of a group of sweeps."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that finished points are stored first
    if hasattr(os, "sched_getaffinity"):
        threads = min(threads, len(os.sched_getaffinity(0)))
    os.environ["DASK_NUM_WORKERS"] = str(threads)
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    )
    plan = Plan.read(".")
    try:
        if step in STEPS:
            # Snakemake would hold back the whole group for one sweep's failure. The run reports it at its end.
            made = [_make(plan, step, position, threads) for position in plan.groups[number]]
            return 0 if any(made) else 1
        if step == REPORT:
            return 0 if _attempt(plan, step, 0, "The report", threads) else 1
        return 0 if _attempt(plan, step, number, f"Batch {number}", number, threads) else 1
    except KeyboardInterrupt:
        return 1


def _make(plan: Plan, step: str, position: int, threads: int) -> bool:
    marker, before = plan.marker(step, position), STEPS[: STEPS.index(step)]
    marker.unlink(missing_ok=True)
    if not all(plan.marker(earlier, position).exists() for earlier in before):
        return False
    if not _attempt(plan, step, position, f"The {step} of {plan.sweeps[position].name!r}", position, threads):
        return False
    ReportFile(plan.output.path).withdraw()
    marker.touch()
    return True


def _attempt(plan: Plan, step: str, number: int, job: str, *arguments: int) -> bool:
    if plan.is_stopped:
        return False
    plan.discard("errors", f"{step}-{number}")  # of an earlier attempt
    try:
        _function(step)(plan, *arguments)
    except Exception as error:
        traceback.print_exc()
        cause = error if isinstance(error, FishsweepError | OSError) else f"{type(error).__name__}: {error}"
        plan.put("errors", f"{step}-{number}", f"{job} failed: {cause}")
        return False
    return True


@cache
def _function(step: str) -> Callable[..., None]:
    """Modules are never garbage, and searching them for it takes a fifth of a job's start."""
    gc.disable()
    try:
        return pkgutil.resolve_name(_FUNCTIONS[step])
    finally:
        gc.freeze()
        gc.enable()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
