"""How far a run has got, from the files that its jobs write."""

from dataclasses import dataclass
from typing import Literal

from fishsweep.sweep.planning.plan import Plan, Progress
from fishsweep.sweep.products import REPORT


@dataclass(frozen=True)
class RunState:
    stage: Literal["waiting", "starting", "computing", "finishing", "reporting"]
    points: int  # computed so far
    steps: int = 0  # the cubes, summaries and figures made so far
    seconds_left: float = 0.0  # of computing, on the clock


class RunWatcher:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._markers = [plan.marker(step, n) for n, sweep in enumerate(plan.sweeps) for step in sweep.steps]
        self._most_busy = 1.0  # threads at work at once
        self.all_points, self.all_steps = sum(batch.points for batch in plan.batches), len(self._markers)

    def state(self) -> RunState:
        """Where the run is now."""
        reports: dict[int, Progress] = {report.batch: report for report in self._plan.get_all("progress")}
        points = sum(report.points for report in reports.values())
        if points == self.all_points:
            steps = sum(marker.exists() for marker in self._markers)
            is_reporting = steps == self.all_steps and self._plan.until == REPORT
            return RunState("reporting" if is_reporting else "finishing", points, steps)
        if not any(report.pace for report in reports.values()):
            return RunState("starting" if reports else "waiting", points)
        return RunState("computing", points, seconds_left=self._seconds_left(reports))

    def _seconds_left(self, reports: dict[int, Progress]) -> float:
        """A batch that has no pace of its own yet goes at that of its model's others, or else as estimated."""
        batches = self._plan.batches
        known = {batches[n].model: report.pace * batches[n].threads for n, report in reports.items() if report.pace}
        work = busy = 0.0
        for number, batch in enumerate(batches):
            report = reports.get(number, Progress(number, 0, batch.seconds, None))
            work += report.seconds_left * (report.pace * batch.threads if report.pace else known.get(batch.model, 1))
            busy += batch.threads * (number in reports and report.points < batch.points)
        self._most_busy = max(self._most_busy, busy)
        return work / self._most_busy
