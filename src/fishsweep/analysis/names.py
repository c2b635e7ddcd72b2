"""Names for what every summary adds, kept apart from users' axes and from a model's own variables."""

import json
from collections.abc import Hashable, Iterable

import xarray as xr

OUTPUT, PARAMETER, REASON = "output", "parameter", "left_out_because"
_ATTRIBUTE = "renamed"


class Names:
    def __init__(self, taken: Iterable[Hashable]) -> None:
        self._taken = set(taken)
        self._claims: list[tuple[str, str]] = []

    def claim(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self._claims.append((wanted, name))
        return name

    def notes(self) -> list[str]:
        changes = [f"{wanted} is called {name}" for wanted, name in self._claims if name != wanted]
        return [f"in the summary, {', '.join(changes)}, as the usual name is taken."] if changes else []

    def attributes(self) -> dict[str, str]:
        """For summary.zarr, so that `name_in` finds the first to claim each name."""
        changed = {wanted: name for wanted, name in dict(reversed(self._claims)).items() if name != wanted}
        return {_ATTRIBUTE: json.dumps(changed, ensure_ascii=False)} if changed else {}


def name_in(summary: xr.Dataset, wanted: str) -> str:
    return json.loads(summary.attrs.get(_ATTRIBUTE, "{}")).get(wanted, wanted)
