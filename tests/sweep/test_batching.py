from dataclasses import replace

import numpy as np
import pytest

from fishsweep.models.registry import find_model
from fishsweep.study.study import check_study, open_study
from fishsweep.sweep.planning.batches import Machine, Task, cut_batches, cut_tasks
from tests.toy.definition import MODEL


def tasks_of(**section):
    sweep = check_study(open_study({"sweeps": {"s": section}})).sweeps[0]
    return cut_tasks(0, sweep, np.arange(sweep.size))


def test_a_million_cheap_points_make_few_tasks_and_one_job():
    tasks = tasks_of(model="toy", grid={"a": range(1000), "b": range(1000)})
    np.testing.assert_array_equal(np.concatenate([task.numbers for task in tasks]), np.arange(10**6))
    assert len(tasks) < 10
    assert len(cut_batches(tasks, Machine(cores=64), MODEL)) == 1


def test_a_coasts_series_of_scales_stays_in_one_task(monkeypatch):
    monkeypatch.setattr("fishsweep.study.study.find_model", find_model)
    grid = {"scale_km": [1, 2, 4], "strategy": ["UE", "FE"], "cost": [1, 2]}
    tasks = tasks_of(model="scale", grid=grid, fixed={"patches": 100_000}, replicates=5)
    assert [task.numbers.size for task in tasks] == [6] * 10


@pytest.mark.parametrize(("seconds", "cores", "count"), [(100, 2, 1), (100, 16, 4), (3000, 2, 5), (3000, 16, 8)])
def test_batches_fill_the_cores_and_stay_under_ten_minutes(seconds, cores, count):
    batches = cut_batches([Task(0, np.array([n]), 1.0, 0) for n in range(seconds)], Machine(cores), MODEL)
    assert [len(batch.tasks) for batch in batches] == [seconds // count] * count


@pytest.mark.parametrize(
    ("hours", "count", "threads"), [(0.01, 1, 1), (0.11, 6, 1), (5, 50, 1), (20, 50, 3), (390, 100, 4)]
)
def test_batches_for_a_queue_last_from_a_minute_to_an_hour(hours, count, threads):
    tasks = [Task(0, np.array([n]), hours * 3.6, 0) for n in range(1000)]
    batches = cut_batches(tasks, Machine(cores=32, queue_slots=50), MODEL)
    assert len(batches) == count
    assert {batch.threads for batch in batches} == {threads}


@pytest.mark.parametrize(("machine", "count"), [(Machine(cores=4), 4), (Machine(cores=32, queue_slots=50), 8)])
def test_python_of_unknown_cost_is_spread_over_processes(machine, count):
    sweep = check_study(open_study({"sweeps": {"s": {"model": "toy", "grid": {"a": range(200)}}}})).sweeps[0]
    model = replace(MODEL, releases_gil=False, knows_its_cost=False)
    batches = cut_batches(cut_tasks(0, replace(sweep, model=model), np.arange(200)), machine, model)
    assert [batch.threads for batch in batches] == [1] * count
    assert [sum(task.numbers.size for task in batch.tasks) for batch in batches] == pytest.approx(
        [200 / count] * count, abs=1
    )
    assert min(batch.longest for batch in batches) >= 600


@pytest.mark.parametrize(("seconds", "models", "threads"), [(10, 1, 4), (10, 2, 2), (10, 5, 1), (100, 5, 4)])
def test_models_with_little_work_share_the_cores(seconds, models, threads):
    tasks = [Task(0, np.array([n]), 1.0, 0) for n in range(seconds)]
    assert [batch.threads for batch in cut_batches(tasks, Machine(4, models=models), MODEL)] == [threads]
