from pydantic import Field

from fishsweep.fields import Parameters, Positive, Real, Section, Text, parameter
from fishsweep.models.contract import Cost, Inputs, Model, Quantity


class Stock(Section):
    weight: Real = 1.0


class ToyParameters(Parameters):
    a: Real = parameter(1.0, "m", "first term", "test")
    b: Real = parameter(0.0, "m", "second term", "test")
    noise: Real = parameter(0.0, "m", "spread of the random term", "test")
    seconds: Real = parameter(0.0, "s", "time that a point is said to take", "test")
    cell_km: Positive = parameter(1.0, "km", "cell size on a 4 km map", "test")
    label: Text = parameter("none", "", "a label, which is ignored", "test")
    offset_file: Text | None = parameter(None, "", "a file with a third term", "test")
    stocks: dict[str, Stock] = Field({"sole": {}, "cod": {"weight": 2}}, json_schema_extra={"unit": "", "source": ""})


def resolve(values, files):
    name, stocks = values.pop("offset_file"), values.pop("stocks")
    del values["label"]
    values["offset"] = files.read(name, _parse_offset) if name else 0
    values["stocks"] = {key: stock.weight for key, stock in stocks.items()}
    return Inputs(values, random=values["noise"] > 0, label_order={"stock": list(stocks)})


def estimate(values):
    return Cost(values["seconds"] + 1e-6, 100)


def _parse_offset(content, name):
    return float(content)


MODEL = Model(
    name="toy",
    question="Does the engine work?",
    citation="no paper",
    package=__package__,
    parameters=ToyParameters,
    columns=frozenset({"a", "b"}),
    outputs={
        "total": Quantity("m", "10 a + b + offset + noise"),
        "by_stock": Quantity("m", "total times weight", ("stock",)),
        "map": Quantity("m", "total times x", ("x",)),
    },
    dimensions={"stock": Quantity("1", "stock"), "x": Quantity("km", "centre of the cell")},
    warnings={1: "negative"},
    resolve=resolve,
    estimate=estimate,
)
