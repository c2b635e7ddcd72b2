"""Find a model: a folder here that has a definition.py, a user's function, or an installed plugin."""

import pickle
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from fishsweep.errors import InputError, show, suggest
from fishsweep.fields import match_choice
from fishsweep.models.contract import Model

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

PLUGIN_GROUP = "fishsweep.models"


def model_names() -> tuple[str, ...]:
    """Of the built-in models."""
    return tuple(sorted(file.parent.name for file in Path(__file__).parent.glob("*/definition.py")))


def find_model(name: str, folder: Path | None = None) -> Model:
    """A function's file is relative to `folder`. Plugins are looked for last, so they cost other models nothing."""
    if (found := match_choice(name, model_names())) is not None:
        return import_module(f"{__package__}.{found}.definition").MODEL
    if isinstance(name, str) and (":" in name or name.endswith(".py")):
        from fishsweep.models.function.model import find_function

        return find_function(name, folder or Path.cwd())
    plugins = _plugins()
    if (found := match_choice(name, tuple(plugins))) is None:
        raise InputError(f"{show(name)} is not a model. {suggest(name, [*model_names(), *plugins])}")
    return _load_plugin(plugins[found])


def all_models() -> tuple[list[Model], list[str]]:
    """The built-in models and the plugins that work, and what is wrong with each other plugin."""
    models, problems = [find_model(name) for name in model_names()], []
    for entries in _plugins().values():
        try:
            models.append(_load_plugin(entries))
        except InputError as error:
            problems.append(str(error))
    return models, problems


def _plugins() -> dict[str, list["EntryPoint"]]:
    from importlib.metadata import entry_points

    plugins = defaultdict(list)
    for entry in entry_points(group=PLUGIN_GROUP):
        plugins[entry.name.casefold().replace("-", "_")].append(entry)
    return dict(sorted(plugins.items()))


def _load_plugin(entries: list["EntryPoint"]) -> Model:
    entry, packages = entries[0], " and ".join(sorted(each.dist.name if each.dist else each.module for each in entries))
    try:
        if len(entries) > 1:
            raise InputError("each registers that name. Uninstall all but one.")
        if match_choice(entry.name, model_names()):
            raise InputError("a built-in model has that name, and keeps it.")
        if not re.fullmatch(r"[A-Za-z][\w-]*", entry.name, re.ASCII):
            raise InputError("a model's name starts with a letter, and holds only letters, digits, _ and -.")
        if not isinstance(model := entry.load(), Model) or model.name != entry.name:
            raise InputError(f"{entry.value} must be a fishsweep.plugin.Model whose name is {entry.name!r}.")
        # What a run would otherwise find out only later.
        pickle.dumps(model)
        for module in ("model", "summary", "figures"):
            model.digest(module)
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"The model {entry.name!r}, from {packages}, cannot be used: {cause}") from error
    return model
