import pytest


@pytest.fixture(autouse=True)
def _always_the_toy(toy_model):
    pass
