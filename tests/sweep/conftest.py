import pytest

from tests.toy.definition import MODEL


@pytest.fixture(autouse=True)
def _toy_model(monkeypatch):
    monkeypatch.setattr("fishsweep.study.study.find_model", lambda name: MODEL)
