import pytest

from fishsweep import InputError
from fishsweep.sweep.runner import job
from tests.support import plan_of, run_jobs

STUDY = {"sweeps": {"one": {"model": "toy", "fixed": {"a": 1}}, "two": {"model": "toy", "fixed": {"a": 2}}}}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The jobs as Snakemake would call them. Returns the plan."""
    monkeypatch.setattr("os.environ", dict(job.os.environ))
    monkeypatch.setattr("signal.signal", lambda *arguments: None)

    def run(study=STUDY, until="report", **options):
        plan = plan_of(study, tmp_path, until, **options)
        monkeypatch.chdir(plan.folder)
        jobs = [("batch", number) for number in range(len(plan.batches))]
        jobs += [(step, number) for step in job.STEPS for number in range(len(plan.groups))] + [("report", 0)]
        for step, number in jobs:
            if not plan.job_marker(step, number).exists() and job.main(step, number, 1) == 0:
                plan.job_marker(step, number).touch()
            if plan.is_finished:
                break
        monkeypatch.chdir(tmp_path)
        return plan

    return run


def test_the_report_is_made_again_only_if_it_or_a_sweep_has_changed(tmp_path, run):
    run()
    assert plan_of(STUDY, tmp_path, "report").is_finished
    report = tmp_path / "report.html"
    made = report.read_bytes()
    report.write_bytes(made.replace(b"one", b"eno"))
    assert not plan_of(STUDY, tmp_path, "report").is_finished
    run()
    assert b"eno" not in report.read_bytes()[:500]
    assert not plan_of({"sweeps": {"one": STUDY["sweeps"]["one"]}}, tmp_path, "report").is_finished


def test_a_report_never_stands_beside_a_newer_cube(tmp_path, run):
    run()
    run({"sweeps": STUDY["sweeps"] | {"two": {"model": "toy", "fixed": {"a": 3}}}}, until="cube")
    assert not (tmp_path / "report.html").exists()


def test_a_users_own_file_of_that_name_is_kept(tmp_path, run):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html is in the way"):
        run()
    run(until="figures")
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_partial_run_keeps_the_other_sweeps_in_the_report(tmp_path, run):
    run_jobs(STUDY, tmp_path)
    assert run(only=["two"]).reported == {"one": False, "two": True}
    assert "one/cube.zarr" in (tmp_path / "report.html").read_text()


def test_one_sweeps_failure_does_not_hold_back_those_that_share_its_jobs(tmp_path, run):
    (tmp_path / "one/tables").mkdir(parents=True)
    (tmp_path / "one/tables/points.csv").write_text("mine")
    plan = run()
    assert plan.groups == [[0, 1]]
    assert [plan.marker("figures", position).exists() for position in (0, 1)] == [False, True]
    assert "The summary of 'one' failed" in " ".join(plan.get_all("errors"))
    assert not plan.is_finished
    assert not (tmp_path / "report.html").exists()
