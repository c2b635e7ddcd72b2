"""The last job of a run."""

from fishsweep.errors import RunError
from fishsweep.report.page import render_report
from fishsweep.sweep.planning.plan import Plan
from fishsweep.sweep.products import STEPS, ReportFile


def write_report(plan: Plan, threads: int) -> None:
    if not all(plan.marker(STEPS[-1], position).exists() for position in range(len(plan.sweeps))):
        raise RunError("it needs every sweep to be finished.")
    report = ReportFile(plan.output.path)
    page = render_report(plan.output.path, plan.reported, plan.title, threads)
    report.write(page, report.stamp(plan.reported, plan.title))
