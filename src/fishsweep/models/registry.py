"""The built-in models: every folder here that has a definition.py."""

from importlib import import_module
from pathlib import Path

from fishsweep.errors import InputError, show, suggest
from fishsweep.models.contract import Model
from fishsweep.models.fields import match_choice


def model_names() -> tuple[str, ...]:
    return tuple(sorted(file.parent.name for file in Path(__file__).parent.glob("*/definition.py")))


def find_model(name: str) -> Model:
    if (found := match_choice(name, model_names())) is None:
        raise InputError(f"{show(name)} is not a model. {suggest(name, model_names())}")
    return import_module(f"{__package__}.{found}.definition").MODEL
