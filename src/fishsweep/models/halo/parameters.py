"""The halo model's parameters, and the options of its analysis."""

from typing import Annotated, ClassVar, Literal

from fishsweep.fields import (
    BY_PRESET,
    AnyCase,
    Figures,
    NonNegative,
    Number,
    Parameters,
    Positive,
    Section,
    Share,
    figures_option,
    parameter,
)

START_PERCENT = {"proof": 51, "published": 80}  # of capacity
_CODE, _PROOF, _OURS = "authors' code", "proof", "our choice"


class HaloParameters(Parameters):
    preset_by: ClassVar = "variant"
    presets: ClassVar = {
        "proof": {
            "lease_fraction": 0.7,
            "access_fee": 500,
            "fine": 9000,
            "enforcement_cost": 9000,
            "detection_rate": 1e-3,
            "cost": 1800,
            "years": 29,
        },
        "published": {
            "lease_fraction": 0.1,
            "access_fee": 1500,
            "fine": 1_095_000,
            "enforcement_cost": 5000,
            "detection_rate": 5e-4,
            "cost": 3000,
            "years": 49,
        },
    }

    variant: Annotated[Literal["proof", "published"], AnyCase()] = parameter(
        "proof", "", "the equations and defaults of the proof, or of the published article", _CODE
    )

    lease_fraction: Share = parameter(BY_PRESET, "1", "share of the reserve that is leased, L", _CODE)
    access_fee: NonNegative = parameter(BY_PRESET, "USD/day", "fee for fishing in the lease zone, chi", _CODE)
    fine: NonNegative = parameter(BY_PRESET, "USD/day", "fine for poaching that is detected, psi", _CODE)
    enforcement_cost: Positive = parameter(BY_PRESET, "USD/day", "cost of enforcement effort, alpha", _CODE)
    detection_rate: NonNegative = parameter(BY_PRESET, "yr/day", "how fast enforcement raises detection, mu", _CODE)
    budget: NonNegative = parameter(0.0, "USD/yr", "outside funding for enforcement, b", _CODE)
    fixed_detection: Share | None = parameter(
        None, "1", "a constant chance of detection, theta, in place of the one that income buys", _PROOF
    )

    price: NonNegative = parameter(1100.0, "USD/t", "price of fish, p", _CODE)
    catchability: NonNegative = parameter(2e-5, "1/day", "share of the stock that a day's effort takes, q", _CODE)
    cost: Positive = parameter(BY_PRESET, "USD/day", "cost of fishing: E days cost c E^beta", _CODE)
    cost_exponent: Annotated[float, Number(above=1)] = parameter(
        1.3, "1", "power of effort in the cost of fishing, beta", _PROOF
    )

    growth_rate: Positive = parameter(0.57, "1/yr", "intrinsic growth rate, r", _CODE)
    capacity: Positive = parameter(6_876_526.0, "t", "carrying capacity of both patches together, K", _CODE)
    reserve_share: Annotated[float, Number(above=0, below=1)] = parameter(
        0.5, "1", "the reserve's share of the capacity, s", _CODE
    )
    retention_fished: Share = parameter(0.7, "1", "share of the fished patch's stock that stays, dFF", _CODE)
    retention_reserve: Share = parameter(0.7, "1", "share of the reserve's stock that stays, dRR", _CODE)
    pooled_share: Share | None = parameter(
        None, "1", "the reserve's share of one pooled stock, f, in place of two patches", _PROOF
    )

    initial_biomass: NonNegative | None = parameter(
        None, "t", "biomass at the start, X0; by default 0.51 (proof) or 0.8 (published) of capacity", _CODE
    )
    years: Annotated[int, Number(at_least=0, at_most=100_000)] = parameter(
        BY_PRESET, "yr", "yearly updates before the final year", _CODE
    )
    trajectories: bool = parameter(False, "", "also give the outputs that end in _by_year", _OURS)


Figure = Literal["lease_response", "fleets", "lease_drivers", "lease_map", "best_fee", "trajectories"]


class HaloAnalysis(Section):
    figures: Figures[Figure] = figures_option()
