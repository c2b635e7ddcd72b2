"""What the report knows of a cube: its metadata, read without xarray."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Variable:
    name: str
    sizes: dict[str, int]
    units: str
    long_name: str
    is_text: bool

    @property
    def meaning(self) -> str:
        """Empty if there is nothing to add to the name."""
        words = [self.long_name] if self.long_name != self.name else []
        return " ".join(words if self.units in ("", "1") else [*words, f"({self.units})"])


@dataclass(frozen=True)
class Cube:
    """Its metadata, which one small file holds."""

    attributes: dict[str, Any]
    description: dict[str, Any]  # the resolved sweep
    input_digests: dict[str, str]
    versions: dict[str, str]
    variables: dict[str, Variable]

    @classmethod
    def read(cls, path: Path) -> "Cube":
        group = json.loads((path / "zarr.json").read_bytes())
        attributes, arrays = group["attributes"], group["consolidated_metadata"]["metadata"]
        variables = {
            name: Variable(
                name,
                dict(zip(array.get("dimension_names") or (), array["shape"], strict=True)),
                array["attributes"].get("units", ""),
                array["attributes"].get("long_name", ""),
                array["data_type"] == "string",
            )
            for name, array in arrays.items()
        }
        description, digests, versions = (json.loads(attributes[key]) for key in ("sweep", "input_digests", "versions"))
        return cls(attributes, description, digests, versions, variables)

    @property
    def axes(self) -> dict[str, int]:
        return self.variables["status"].sizes

    @property
    def ranges(self) -> dict[str, Any]:
        return self.description.get("sample", {}).get("ranges", {})

    @property
    def outputs(self) -> list[Variable]:
        others = {"status", *self.ranges, *(dim for variable in self.variables.values() for dim in variable.sizes)}
        return [variable for name, variable in self.variables.items() if name not in others]
