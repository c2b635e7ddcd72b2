"""The yearly map: the fleets' efforts, enforcement, growth, harvest and dispersal, from one year's state to the next.

Every loop over `i` is a vector loop across the points of a block. The loops are short on purpose: the CPU overlaps
the iterations of a short one, and stalls in a long one.
"""

import numpy as np

from fishsweep.models.halo.solver.packing import (
    BLOCK_SIZE,
    FINES,
    FISHED,
    LEASE,
    OPEN,
    POACHING_LEASE,
    POACHING_NO_TAKE,
    RESERVE,
    ModelForm,
    PointBlock,
)
from fishsweep.numerics.compilation import inlined, kernel, subkernel
from fishsweep.numerics.vector_math import exp, log, one_minus_exp

TINY = 1e-300  # stands in for 0 in a divisor or a logarithm


@kernel
def run_to_final_year(blocks: np.ndarray, form: ModelForm) -> None:
    """Advance each point's state by its `years`, and fill in the year that starts there as `project_year` does."""
    for index in range(len(blocks)):
        block = blocks[index]
        longest = 0.0
        for i in range(BLOCK_SIZE):
            longest = max(longest, block.years[i])
        project_year(block, form)
        for year in range(int(longest)):
            for part in range(3):
                for i in range(BLOCK_SIZE):
                    now, following = block.state[part, i], block.next_state[part, i]
                    block.state[part, i] = following if year < block.years[i] else now
            project_year(block, form)


@subkernel
def project_year(block: PointBlock, form: ModelForm) -> None:
    """From `state`, fill in the year's quantities and `next_state`.

    By fleet: the `stock` open to it (t), its `margin` (USD/day: a day's revenue less the fee or the expected fine) and
    its `effort` (day/yr). By patch: the stock when `grown`, and the `harvest` (t). Then the enforcement `funds`
    (USD/yr), and the chance of `detection` that they buy.
    """
    for i in range(BLOCK_SIZE):
        _set_margin(block, i, OPEN, block.state[FISHED, i], 0.0)
        _set_margin(block, i, LEASE, block.state[RESERVE, i] * block.lease_fraction[i], block.access_fee[i])
    _choose_effort(block, OPEN)
    _choose_effort(block, LEASE)
    for i in range(BLOCK_SIZE):
        block.funds[i] = block.budget[i] + block.access_fee[i] * block.effort[LEASE, i] + block.state[FINES, i]
        # One of the two terms is 0. Even tiny funds must buy some detection, since its fines can then grow.
        block.detection[i] = block.fixed_detection[i] + one_minus_exp(block.detection_per_dollar[i] * block.funds[i])
    for i in range(BLOCK_SIZE):
        reserve, expected_fine = block.state[RESERVE, i], block.detection[i] * block.fine[i]
        depleted = depleted_share(block, i, form)
        left = 1.0 - block.catchability[i] * block.effort[LEASE, i]
        _set_margin(block, i, POACHING_LEASE, reserve * depleted * left, expected_fine)
        _set_margin(block, i, POACHING_NO_TAKE, reserve * (1.0 - depleted), expected_fine)
    _choose_effort(block, POACHING_LEASE)
    if form.proof:
        _choose_effort(block, POACHING_NO_TAKE)
    for i in range(BLOCK_SIZE):
        _grow_and_disperse(block, i, form)
        poaching = block.effort[POACHING_LEASE, i] + block.effort[POACHING_NO_TAKE, i]
        block.next_state[FINES, i] = block.detection[i] * block.fine[i] * poaching if form.proof else 0.0


@inlined
def depleted_share(block: PointBlock, i: int, form: ModelForm) -> float:
    """The share of the reserve in which poachers find only what the lease fleet has left."""
    return block.lease_fraction[i] if form.proof else 1.0


@inlined
def _set_margin(block: PointBlock, i: int, fleet: int, stock: float, charge: float) -> None:
    block.stock[fleet, i] = stock
    block.margin[fleet, i] = block.revenue_rate[i] * stock - charge


@inlined
def _choose_effort(block: PointBlock, fleet: int) -> None:
    """The fleet fishes until its marginal cost, beta c E^(beta - 1), uses up its margin."""
    for i in range(BLOCK_SIZE):
        ratio = block.margin[fleet, i] * block.cost_scale[i]
        block.effort[fleet, i] = -np.inf if ratio < TINY else block.effort_power[i] * log(ratio)
    for i in range(BLOCK_SIZE):
        block.effort[fleet, i] = exp(block.effort[fleet, i])


@inlined
def _grow_and_disperse(block: PointBlock, i: int, form: ModelForm) -> None:
    """A pooled stock is held in the reserve's place from growth to dispersal."""
    fished, reserve = pool(block.state[FISHED, i], block.state[RESERVE, i], form)
    block.grown[FISHED, i] = fished * (1.0 + block.growth_rate[i] - block.density_dependence[FISHED, i] * fished)
    block.grown[RESERVE, i] = reserve * (1.0 + block.growth_rate[i] - block.density_dependence[RESERVE, i] * reserve)
    inside = _catch(block, i, LEASE) + _catch(block, i, POACHING_LEASE) + _catch(block, i, POACHING_NO_TAKE)
    block.harvest[FISHED, i], block.harvest[RESERVE, i] = pool(_catch(block, i, OPEN), inside, form)
    block.next_state[FISHED, i], block.next_state[RESERVE, i] = disperse(
        block,
        i,
        not_below_zero(block.grown[FISHED, i] - block.harvest[FISHED, i]),
        not_below_zero(block.grown[RESERVE, i] - block.harvest[RESERVE, i]),
    )


@inlined
def _catch(block: PointBlock, i: int, fleet: int) -> float:
    return block.catchability[i] * block.effort[fleet, i] * block.stock[fleet, i]


@inlined
def pool(fished: float, reserve: float, form: ModelForm) -> tuple[float, float]:
    """The two patches' amounts as they are; or for a pooled stock, 0 and their sum."""
    return (0.0 if form.pooled else fished), (fished + reserve if form.pooled else reserve)


@inlined
def disperse(block: PointBlock, i: int, fished: float, reserve: float) -> tuple[float, float]:
    """The biomass of the fished patch and of the reserve after dispersal, from that before."""
    stays_fished, stays_reserve = block.retention[FISHED, i], block.retention[RESERVE, i]
    return (
        stays_fished * fished + (1.0 - stays_reserve) * reserve,
        stays_reserve * reserve + (1.0 - stays_fished) * fished,
    )


@inlined
def not_below_zero(x: float) -> float:
    """max(x, 0), but a NaN stays, so that an overflow is not mistaken for a collapse."""
    return 0.0 if x <= 0.0 else x
