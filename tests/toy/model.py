import os
import time
from pathlib import Path

import numpy as np

from fishsweep.models.points import Results
from fishsweep.numerics.compilation import kernel

from .factor import scaled


@kernel
def _add(a, b, total):
    for i in range(a.size):
        total[i] = scaled(a[i]) + b[i]


def compute(points):
    settings, a, b = points.settings, points.columns["a"], points.columns["b"]
    if float(os.environ.get("TOY_RAISES_AT", "nan")) in a:
        raise ValueError("a is unlucky")
    time.sleep(float(os.environ.get("TOY_SECONDS", 0)) * points.count)
    total = np.empty(points.count)
    _add(a, b, total)
    total += settings["offset"] + np.where(a == 666, np.nan, 0)
    if settings["noise"]:
        total += [settings["noise"] * points.generator(i).random() for i in range(points.count)]
    if log := os.environ.get("TOY_LOG"):
        with Path(log).open("a") as file:
            file.write("point\n" * points.count)
    x = np.arange(settings["cell_km"] / 2, 4, settings["cell_km"])
    outputs = {
        "total": total,
        "by_stock": np.outer(total, list(settings["stocks"].values())),
        "map": np.outer(total, x),
    }
    return Results(outputs, (total < 0).astype(int), {"stock": list(settings["stocks"]), "x": x.tolist()})
