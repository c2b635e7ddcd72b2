"""From EDOM's parameters to all that its points depend on, and no more."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fishsweep.errors import ParameterError, show, suggest
from fishsweep.inputs.files import InputFiles
from fishsweep.models.contract import Inputs
from fishsweep.models.edom.chart import Chart
from fishsweep.models.edom.defaults import stock_defaults
from fishsweep.models.edom.design.brief import NO_DESIGN, Brief
from fishsweep.models.edom.design.request import resolve_designs
from fishsweep.models.edom.fleets import chosen_proposals, resolve_closures, resolve_fleets
from fishsweep.models.edom.sections import Sources
from fishsweep.models.edom.stocks import resolve_stocks
from fishsweep.spatial.management import ALL_FLEETS, pack

_TRANSIENT = ("years", "start", "discount_rate", "recruitment_noise")


def resolve(values: dict[str, Any], files: InputFiles) -> Inputs:
    chart = Chart(values, files)
    stocks = resolve_stocks(values, chart)
    fleets = resolve_fleets(values["fleets"], list(stocks), chart)
    limits = np.array([stocks[name].pop("max_harvest_rate", np.inf) for name in sorted(stocks)])
    chart.notes += _doubts(values, stocks, fleets)
    _drop_unused_traits(stocks, fleets, values["years"])
    if values["habitat"] is None:
        habitat = np.mean([stocks[name]["habitat"] for name in sorted(stocks)], axis=0)
    else:
        habitat = chart.habitat("habitat", values["habitat"])
    keyed = {
        **chart.settings(),
        **_policy(values, fleets, limits),
        **({name: values[name] for name in _TRANSIENT} if values["years"] else {}),
        **({"x": chart.x, "y": chart.y} if values["maps"] else {}),
        "stocks": stocks,
        "fleets": fleets,
        "habitat": habitat,
        "larval_concentration": values["larval_concentration"],
        "larval_output": _larval_output(values["larval_output"], chart),
        "proposal": resolve_closures(values, chart),
        "maps": values["maps"],
    }
    keyed["design"] = resolve_designs(values, chosen_proposals(values), keyed, limits, chart)
    designed_for = [Brief.of(text).policy["effort_model"] for text in set(keyed["design"].flat) - {NO_DESIGN}]
    if np.isfinite(limits).any() and "optimised" not in [*values["effort_model"].flat, *designed_for]:
        chart.notes.append("'max_harvest_rate' has no effect, because it limits optimised effort only.")
    return Inputs(
        keyed,
        random=values["years"] > 0 and values["recruitment_noise"] > 0,
        ignored=_ignored(values, keyed),
        label_order={"species": list(stocks), "fleet": list(fleets)},
        notes=chart.notes,
        attributes={"crs_wkt": chart.layered.crs_wkt} if chart.layered else {},
    )


def _doubts(values: Mapping[str, Any], stocks: Mapping[str, Any], fleets: Mapping[str, Any]) -> Iterator[str]:
    """Settings that do not shape today's fishery, though a user may well think that they do."""
    given = all("catchability" in fleet for fleet in fleets.values())
    if given and any(each.get("depletion") != stock_defaults(name).get("depletion") for name, each in stocks.items()):
        yield "'depletion' has no effect, because every fleet has a catchability."
    compare = "To see what a proposal adds, read the changes against no closures, not those against today."
    with_rows = ["effort" in fleet for fleet in fleets.values()]
    if any(with_rows) and not (given and all(with_rows)):
        yield f"today's fishery spreads effort by gravity, so fixed 'effort' rows are a change in themselves. {compare}"
    if any(fleet.closed is not None for fleet in values["fleets"].values()):
        yield f"today's fishery has no closures, so a fleet's 'closed' cells count under every proposal. {compare}"


def _drop_unused_traits(stocks: Mapping[str, dict[str, Any]], fleets: Mapping[str, Any], years: int) -> None:
    calibrating = any("catchability" not in fleet for fleet in fleets.values())
    for name, traits in stocks.items():
        if not calibrating:
            traits.pop("depletion", None)
        elif "depletion" not in traits:
            message = f"{show(name)} needs a depletion, unless every fleet has a catchability."
            raise ParameterError(f"stocks.{name}", message)
        if not years:
            del traits["recruit_age"]


def _policy(values: Mapping[str, Any], fleets: Mapping[str, Any], limits: np.ndarray) -> dict[str, np.ndarray]:
    """The columns, with one value wherever the effort model ignores them."""
    model, chosen = values["effort_model"], values["optimised_fleet"]
    for name in (name for name in chosen.flat if name != ALL_FLEETS and name not in fleets):
        raise ParameterError("optimised_fleet", f"{show(name)} is not a fleet. {suggest(name, [ALL_FLEETS, *fleets])}")
    for name, fleet in fleets.items():
        if "open_access" in model and fleet.get("cost", fleet.get("cost_ratio")) == 0:
            raise ParameterError(f"fleets.{name}", "open access needs a cost above 0, or effort grows without end.")
    optimised = np.asarray(model == "optimised")
    chosen = np.where(optimised & (len(fleets) > 1), chosen, ALL_FLEETS).astype(object)
    all_free = (model == "open_access") | (optimised & (chosen == ALL_FLEETS))
    return {
        "effort_model": model,
        "optimised_fleet": chosen,
        "effort_multiplier": np.where(all_free, 1.0, values["effort_multiplier"]),
        "harvest_limits": np.where(optimised, pack(limits), "").astype(object),
    }


def _larval_output(given: Any, chart: Chart) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, Sources):
        output = np.where(chart.marked("larval_output", given), 1.0, given.elsewhere)
    else:
        output = chart.amounts("larval_output", given)
    if not output.any():
        raise ParameterError("larval_output", "no cell sends out larvae.")
    return output


def _ignored(values: Mapping[str, Any], keyed: Mapping[str, Any]) -> dict[str, str]:
    ignored = {} if values["years"] else dict.fromkeys(_TRANSIENT[1:], "'years' is 0, so there is no transient")
    if not any("drift" in traits for traits in keyed["stocks"].values()):
        ignored |= dict.fromkeys(("drift_km", "drift_bearing"), "'connectivity' says where larvae go")
    if "optimised" not in values["effort_model"]:
        ignored["optimised_fleet"] = "effort is not optimised"
    if np.all(keyed["effort_multiplier"] == 1) and np.any(values["effort_multiplier"] != 1):
        ignored["effort_multiplier"] = "optimised and open-access effort find their own level"
    return ignored
