"""The yearly map, and runs of it. Every loop over `i` is a vector loop across the points of a block.

The loops are short on purpose: the CPU overlaps the iterations of a short one, and stalls in a long one.
"""

import numpy as np

from fishsweep.models.halo.elementary import log, saturation
from fishsweep.models.halo.lanes import (
    FINES,
    FISHED,
    LANES,
    LEASE,
    OPEN,
    POACHING_LEASE,
    POACHING_NO_TAKE,
    RESERVE,
    Lanes,
    Rules,
)
from fishsweep.numerics.compilation import inlined, kernel, subkernel
from fishsweep.numerics.vector_math import exp

TINY = 1e-300
_SAME_STATE = 1e-8  # of how far the run has been since
_LEAST_CYCLE = 1e-6  # far above rounding error


@kernel
def run_to_final_year(blocks: np.ndarray, rules: Rules) -> None:
    """Update each state `years` times, and work out the year that starts there."""
    for block in range(len(blocks)):
        lanes = blocks[block]
        longest = 0.0
        for i in range(LANES):
            longest = max(longest, lanes.years[i])
        work_out_year(lanes, rules)
        for year in range(int(longest)):
            for part in range(3):
                for i in range(LANES):
                    now, following = lanes.state[part, i], lanes.next_state[part, i]
                    lanes.state[part, i] = following if year < lanes.years[i] else now
            work_out_year(lanes, rules)


@kernel
def run_on(blocks: np.ndarray, rules: Rules, years: int) -> None:
    """Update each state `years` times, and record the signs of a cycle.

    `returned` is 1 if the state left its start and came back to it. Total biomass stayed between
    `lowest` and `highest`, and `travel` is the sum of its yearly changes, up or down.
    """
    for block in range(len(blocks)):
        lanes = blocks[block]
        for i in range(LANES):
            lanes.reach[i] = lanes.returned[i] = lanes.travel[i] = 0.0
            lanes.lowest[i] = lanes.highest[i] = lanes.state[FISHED, i] + lanes.state[RESERVE, i]
        for part in range(3):
            for i in range(LANES):
                lanes.start[part, i] = lanes.state[part, i]
                # Each part is compared with itself, so that fines that are tiny but growing count as change.
                lanes.weight[part, i] = 1.0 / (lanes.state[part, i] + TINY)
        for _ in range(years):
            work_out_year(lanes, rules)
            _move_and_record(lanes)


@subkernel
def _move_and_record(lanes: Lanes) -> None:
    for i in range(LANES):
        total = lanes.next_state[FISHED, i] + lanes.next_state[RESERVE, i]
        lanes.travel[i] += abs(total - (lanes.state[FISHED, i] + lanes.state[RESERVE, i]))
        lanes.lowest[i] = min(lanes.lowest[i], total)
        lanes.highest[i] = max(lanes.highest[i], total)
        gap = _move(lanes, i, FISHED) + _move(lanes, i, RESERVE) + _move(lanes, i, FINES)
        reach = lanes.reach[i] = max(lanes.reach[i], min(gap, 1.0))
        lanes.returned[i] = max(lanes.returned[i], 1.0 * ((gap <= _SAME_STATE * reach) & (reach > _LEAST_CYCLE)))


@inlined
def _move(lanes: Lanes, i: int, part: int) -> float:
    """Returns how far the part now is from its start."""
    lanes.state[part, i] = lanes.next_state[part, i]
    return abs(lanes.state[part, i] - lanes.start[part, i]) * lanes.weight[part, i]


@subkernel
def work_out_year(lanes: Lanes, rules: Rules) -> None:
    """From `state`, fill in the year's efforts, detection and harvests, and `next_state`."""
    for i in range(LANES):
        _offer(lanes, i, OPEN, lanes.state[FISHED, i], 0.0)
        _offer(lanes, i, LEASE, lanes.state[RESERVE, i] * lanes.lease_fraction[i], lanes.access_fee[i])
    _choose_effort(lanes, OPEN)
    _choose_effort(lanes, LEASE)
    for i in range(LANES):
        lanes.funds[i] = lanes.budget[i] + lanes.access_fee[i] * lanes.effort[LEASE, i] + lanes.state[FINES, i]
        # One of the two terms is 0.
        lanes.detection[i] = lanes.fixed_detection[i] + saturation(lanes.detection_per_dollar[i] * lanes.funds[i])
    for i in range(LANES):
        reserve, expected_fine = lanes.state[RESERVE, i], lanes.detection[i] * lanes.fine[i]
        thinned = thinned_share(lanes, i, rules)
        left = 1.0 - lanes.catchability[i] * lanes.effort[LEASE, i]
        _offer(lanes, i, POACHING_LEASE, reserve * thinned * left, expected_fine)
        _offer(lanes, i, POACHING_NO_TAKE, reserve * (1.0 - thinned), expected_fine)
    _choose_effort(lanes, POACHING_LEASE)
    if rules.proof:
        _choose_effort(lanes, POACHING_NO_TAKE)
    for i in range(LANES):
        _grow_and_disperse(lanes, i, rules)
        poaching = lanes.effort[POACHING_LEASE, i] + lanes.effort[POACHING_NO_TAKE, i]
        lanes.next_state[FINES, i] = lanes.detection[i] * lanes.fine[i] * poaching if rules.proof else 0.0


@inlined
def thinned_share(lanes: Lanes, i: int, rules: Rules) -> float:
    """The share of the reserve in which poachers find only what the lease fleet has left."""
    return lanes.lease_fraction[i] if rules.proof else 1.0


@inlined
def _offer(lanes: Lanes, i: int, fleet: int, stock: float, charge: float) -> None:
    lanes.stock[fleet, i] = stock
    lanes.margin[fleet, i] = lanes.revenue_rate[i] * stock - charge


@inlined
def _choose_effort(lanes: Lanes, fleet: int) -> None:
    """The fleet fishes until its marginal cost, beta c E^(beta - 1), uses up its margin."""
    for i in range(LANES):
        ratio = lanes.margin[fleet, i] * lanes.cost_scale[i]
        lanes.effort[fleet, i] = -np.inf if ratio < TINY else lanes.effort_power[i] * log(ratio)
    for i in range(LANES):
        lanes.effort[fleet, i] = exp(lanes.effort[fleet, i])


@inlined
def _grow_and_disperse(lanes: Lanes, i: int, rules: Rules) -> None:
    """A pooled stock is held in the reserve's place from growth to dispersal."""
    fished, reserve = pool(lanes.state[FISHED, i], lanes.state[RESERVE, i], rules)
    lanes.grown[FISHED, i] = fished * (1.0 + lanes.growth_rate[i] - lanes.crowding[FISHED, i] * fished)
    lanes.grown[RESERVE, i] = reserve * (1.0 + lanes.growth_rate[i] - lanes.crowding[RESERVE, i] * reserve)
    inside = _catch(lanes, i, LEASE) + _catch(lanes, i, POACHING_LEASE) + _catch(lanes, i, POACHING_NO_TAKE)
    lanes.harvest[FISHED, i], lanes.harvest[RESERVE, i] = pool(_catch(lanes, i, OPEN), inside, rules)
    lanes.next_state[FISHED, i], lanes.next_state[RESERVE, i] = disperse(
        lanes,
        i,
        not_below_zero(lanes.grown[FISHED, i] - lanes.harvest[FISHED, i]),
        not_below_zero(lanes.grown[RESERVE, i] - lanes.harvest[RESERVE, i]),
    )


@inlined
def _catch(lanes: Lanes, i: int, fleet: int) -> float:
    return lanes.catchability[i] * lanes.effort[fleet, i] * lanes.stock[fleet, i]


@inlined
def pool(fished: float, reserve: float, rules: Rules) -> tuple[float, float]:
    return (0.0 if rules.pooled else fished), (fished + reserve if rules.pooled else reserve)


@inlined
def disperse(lanes: Lanes, i: int, fished: float, reserve: float) -> tuple[float, float]:
    stays_fished, stays_reserve = lanes.retention[FISHED, i], lanes.retention[RESERVE, i]
    return (
        stays_fished * fished + (1.0 - stays_reserve) * reserve,
        stays_reserve * reserve + (1.0 - stays_fished) * fished,
    )


@inlined
def not_below_zero(x: float) -> float:
    """Unlike `max`, it keeps a NaN, so that an overflow is not mistaken for a collapse."""
    return 0.0 if x <= 0.0 else x
