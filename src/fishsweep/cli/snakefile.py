"""The Snakefile's side of a run: where it gets its plan, and what it prints."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from fishsweep.errors import InputError
from fishsweep.sweep.planning.plan import PARENT_VARIABLE, PLAN_VARIABLE, Plan
from fishsweep.sweep.runner.launch import job_command, job_environment

__all__ = ["attach", "exit_on_bad_input", "job_command"]


class PlannedRun:
    """`fishsweep run` made the plan and talks to the user; or this is a cluster job, parsing the Snakefile again."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def start(self) -> None:
        """Snakemake calls this in its main process alone, and only if it has jobs to run."""
        if self.plan.recompute:  # only now, so that a run which is refused, or only looks, costs no point
            from fishsweep.sweep.store.pruning import discard_points  # slow to import

            discard_points(self.plan.output, [self.plan.get("sweeps", n) for n in range(len(self.plan.sweeps))])
            self.plan.put("discarded", 0, True)
        if parent := os.environ.get(PARENT_VARIABLE):
            threading.Thread(target=self._stop_if_orphaned, args=[int(parent)], daemon=True).start()

    def _stop_if_orphaned(self, parent: int) -> None:
        """Were the command killed, we would compute on unseen, and hold the lock."""
        while os.getppid() == parent:
            time.sleep(0.5)
        self.plan.stop()
        os.kill(os.getpid(), signal.SIGINT)

    def finish(self) -> None:
        """Snakemake's limit on the rate of jobs leaves timers behind, and Python would wait a second for them."""
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()


class DirectRun(PlannedRun):
    """Snakemake was called directly, so the Snakefile plans, holds the lock and reports."""

    def __init__(self, workflow: Any) -> None:
        # Imported here, since Snakemake starts much sooner without them.
        from fishsweep.cli.running import checked_cores
        from fishsweep.cli.terminal import ProgressDisplay, terminal
        from fishsweep.study.document import overridden
        from fishsweep.study.study import check_study, open_study
        from fishsweep.sweep.output import OutputFolder
        from fishsweep.sweep.planning.batches import Machine
        from fishsweep.sweep.planning.planner import plan_run
        from fishsweep.sweep.runner.lock import claim

        settings = workflow.config_settings
        if len(settings.configfiles) > 1:
            raise InputError("Give one --configfile: a study is not merged from several.")
        # Snakemake's own reading retypes values and hides repeated keys.
        document = open_study(next(iter(settings.configfiles), None))
        study = check_study(overridden(document, settings.config_args))
        if any(argument.partition("=")[0] == "--lint" for argument in sys.argv):  # it needs a plan, but no results
            study = replace(study, output=Path(tempfile.mkdtemp()), scheduler=None)
            atexit.register(shutil.rmtree, study.output, ignore_errors=True)
        atexit.register(claim(OutputFolder(study.output)).release)
        # Snakemake leaves `nodes` unset unless jobs go to a queue.
        resources = workflow.resource_settings
        super().__init__(plan_run(study, Machine(checked_cores(resources.cores), resources.nodes)))
        os.environ.update(job_environment(self.plan))
        self._here, self._console = Path.cwd(), terminal(stderr=True)
        self._progress = ProgressDisplay(self.plan, self._console, live=False)

    def start(self) -> None:
        from fishsweep.cli.running import print_notes

        print_notes(self.plan, self._console)
        self._progress.start()

    def finish(self) -> None:
        from fishsweep.cli.running import print_closing, problems

        super().finish()
        self._progress.stop()
        print_closing(self.plan, self._console, self._here)
        if found := problems(self.plan):
            sys.exit("\n".join(found))


def attach(workflow: Any) -> PlannedRun:
    if folder := os.environ.get(PLAN_VARIABLE):
        return PlannedRun(Plan.read(folder))
    with exit_on_bad_input():
        return DirectRun(workflow)


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """Snakemake would print a traceback, and exit 1."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
