"""Check the paper's claims in every scenario of a cube."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from fishsweep.analysis.old_claims import Finding, claims_summary, tested, verdict_of
from fishsweep.analysis.sampling import REPLICATE
from fishsweep.analysis.settings import grid_axes, reference_value, setting, with_axis
from fishsweep.analysis.summary import Summary, described
from fishsweep.models.scale.claim_checks import CHECKS, FEWEST_COASTS, UNITS
from fishsweep.models.scale.coasts import BOUNDARIES, CURVES, SCALE, STRATEGY, SURVEY, Coasts, resampling_weights
from fishsweep.wording import HOLDS

CAVEAT = (
    "The paper gives no alpha (settler_survival) or K (capacity). Our defaults were fitted to its claims, "
    "so agreement there is no independent test."
)
_ROBUST_CLAIM = "phi 0.9: the shape survives changes in alpha, cost and M"
_ROBUST_CRITERION = "returns diminish at every value of each, the others held at their defaults; mostly at 75%"
_ROBUST_AXES = ("settler_survival", "cost", "natural_mortality")
_PAPER_SCALES = UNITS[::-1].tolist()
_MOST_SCENARIOS = 5000


def check_claims(cube: xr.Dataset, coasts: Coasts | None) -> Summary:
    axes = [name for name in grid_axes(cube) if name not in (SCALE, STRATEGY, "phi")]
    if (reason := _why_untestable(cube, axes)) or coasts is None:
        claims = [*(check.claim for check in CHECKS), _ROBUST_CLAIM]
        return claims_summary([Finding(claim, note=reason) for claim in claims], CAVEAT)
    kept = coasts.values.where(coasts.kept).sel({SCALE: _PAPER_SCALES}).assign_attrs(cube.attrs)
    kept = with_axis(with_axis(kept, "phi"), STRATEGY)
    values = kept[list(CURVES)].to_dataarray("output").transpose(*axes, "phi", STRATEGY, "output", REPLICATE, SCALE)
    weights = resampling_weights(kept.sizes[REPLICATE])
    labels = list(itertools.product(kept.phi.values.tolist(), kept[STRATEGY].values.tolist()))
    by_scenario = values.values.reshape(-1, len(labels), *values.shape[-3:])
    findings = []
    for chosen, per_coast in zip(
        itertools.product(*(cube[name].values.tolist() for name in axes)), by_scenario, strict=True
    ):
        scenario = dict(zip(axes, chosen, strict=True))
        if reason := _other_manager(cube, scenario):
            findings += [Finding(check.claim, scenario=scenario, note=reason) for check in CHECKS]
            continue
        curves = {label: _mean_curves(each, weights) for label, each in zip(labels, per_coast, strict=True)}
        findings += [replace(finding, scenario=scenario) for finding in tested(CHECKS, curves)]
    table = claims_summary([*findings, *_robustness(cube, axes, findings[:: len(CHECKS)])], CAVEAT)
    return replace(table, data=_verdicts(cube, axes, findings))


def _why_untestable(cube: xr.Dataset, axes: list[str]) -> str:
    if (
        ("phi" not in cube.dims and setting(cube, "phi") is None)
        or setting(cube, "habitat")
        or any("." in a for a in axes)
    ):
        return "the claims are about random coasts, and 'habitat' gives the coast"
    if "management_units" not in cube or setting(cube, "patches") != UNITS[-1]:
        return "the claims are about a search on 128 patches"
    if SCALE not in cube.dims or not set(_PAPER_SCALES) <= set(cube[SCALE].values.tolist()):
        return f"the claims need all of scale_km {_PAPER_SCALES}"
    if cube.sizes.get(REPLICATE, 1) < FEWEST_COASTS:
        return f"the claims need at least {FEWEST_COASTS} replicates"
    if np.prod([cube.sizes[name] for name in axes]) > _MOST_SCENARIOS:
        return f"the grid has over {_MOST_SCENARIOS:,} scenarios"
    return ""


def _other_manager(cube: xr.Dataset, scenario: dict[str, Any]) -> str:
    boundaries, error = (scenario.get(name, setting(cube, name)) for name in (BOUNDARIES, SURVEY))
    if boundaries == "optimised":
        return "the claims are about units of equal length"
    return "the claims are about a manager who knows the habitat" if error else ""


def _mean_curves(per_coast: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """From values by (output, replicate, rung). Empty if too few coasts are kept."""
    kept = ~np.isnan(per_coast).any(axis=(0, 2))
    if kept.sum() < FEWEST_COASTS:
        return {}
    totals = np.maximum(weights[:, kept].sum(axis=1, keepdims=True), 1)
    return dict(zip(CURVES, weights[:, kept] @ per_coast[:, kept] / totals, strict=True))


def _robustness(cube: xr.Dataset, axes: list[str], diminishing: list[Finding]) -> Iterator[Finding]:
    """The paper's Fig. S1: the first claim again, as one of three parameters moves at a time."""
    if any(cube.sizes.get(name, 0) < 2 for name in _ROBUST_AXES):
        yield Finding(_ROBUST_CLAIM, note=f"the grid does not vary all of {', '.join(_ROBUST_AXES)}")
        return
    others = [name for name in axes if name not in _ROBUST_AXES]

    @cache
    def defaults(species: str | None) -> dict[str, Any]:
        return {name: reference_value((cube.sel(species=species) if species else cube)[name]) for name in _ROBUST_AXES}

    groups: dict[tuple[Any, ...], list[Finding]] = {}
    for finding in diminishing:
        if (
            sum(finding.scenario[name] != value for name, value in defaults(finding.scenario.get("species")).items())
            <= 1
        ):
            groups.setdefault(tuple(finding.scenario[name] for name in others), []).append(finding)
    for chosen, group in groups.items():
        scenario = dict(zip(others, chosen, strict=True))
        shares = [finding.value for finding in group if finding.value is not None]
        if len(shares) < 2:
            yield Finding(_ROBUST_CLAIM, scenario=scenario, note=next(each.note for each in group if each.note))
            continue
        holding = sum(finding.verdict == HOLDS for finding in group) / len(shares)
        yield Finding(
            _ROBUST_CLAIM,
            verdict_of(holding == 1, mostly=holding >= 0.75),
            scenario,
            value=min(shares),
            measured=f"{min(shares):.0%} to {max(shares):.0%} of the gain comes by N = 16, in {len(shares)} scenarios",
            criterion=_ROBUST_CRITERION,
            note=f"{len(group) - len(shares)} more kept too few coasts" if len(shares) < len(group) else "",
        )


def _verdicts(cube: xr.Dataset, axes: list[str], findings: list[Finding]) -> xr.Dataset:
    coords = {name: cube[name] for name in axes}
    claims = xr.Variable("claim", [check.claim for check in CHECKS], {"units": "1", "long_name": "the paper's claim"})
    shape = [*(cube.sizes[name] for name in axes), len(CHECKS)]
    verdicts = np.array([finding.verdict for finding in findings], object).reshape(shape)
    array = xr.DataArray(verdicts, coords | {"claim": claims}, [*axes, "claim"])
    return xr.Dataset({"claim_verdict": described(array, "1", "verdict").assign_attrs(comment=CAVEAT)})
