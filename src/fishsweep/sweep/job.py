"""What each Snakemake rule runs, in the plan's folder: python -m fishsweep.sweep.job STEP NUMBER THREADS."""

import os
import pkgutil
import signal
import sys
import traceback

from fishsweep.errors import FishsweepError
from fishsweep.sweep.plan import Plan

# Imported on demand, so that a simulation job loads neither xarray nor a plotting library.
_FUNCTIONS = {
    "batch": "fishsweep.sweep.simulate:simulate",
    "cube": "fishsweep.sweep.collect:collect",
    "summary": "fishsweep.sweep.summarise:summarise",
    "figures": "fishsweep.sweep.draw:draw",
}


def main(step: str, number: int, threads: int) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that finished points are stored first
    if hasattr(os, "sched_getaffinity"):
        threads = min(threads, len(os.sched_getaffinity(0)))
    os.environ["DASK_NUM_WORKERS"] = str(threads)
    os.environ.update(
        dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    )
    plan = Plan.read(".")
    if plan.is_stopped:
        return 1
    plan.discard("errors", f"{step}-{number}")  # of an earlier attempt
    try:
        pkgutil.resolve_name(_FUNCTIONS[step])(plan, number, threads)
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        traceback.print_exc()
        job = f"Batch {number}" if step == "batch" else f"The {step} of {plan.sweeps[number].name!r}"
        cause = error if isinstance(error, FishsweepError | OSError) else f"{type(error).__name__}: {error}"
        plan.put("errors", f"{step}-{number}", f"{job} failed: {cause}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
