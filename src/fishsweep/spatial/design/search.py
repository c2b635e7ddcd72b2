"""The search for a network. Forecasts from the adjoint choose its moves, and solved values accept them.

It solves starts of several shapes, improves the best of them by long moves, and ends with short ones.
"""

from collections.abc import Iterable, Iterator
from itertools import product
from operator import attrgetter

import numpy as np

from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.calibration import Today
from fishsweep.spatial.design.moves import MOST_FLIPS, ShortMoves, long_move
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.design.trials import Network, Trials
from fishsweep.spatial.dispersal import GaussianKernel
from fishsweep.spatial.management import Management

# Shares of the trials, by which each stage ends.
_STARTING, _CLIMBING = 0.35, (0.5, 0.6, 0.7)
_STAGES = 6
_SMOOTHING = (0.03, 0.1)  # as shares of the root of the sea's area
_BISECTIONS = 7
_LARGER = (0.3, 0.6)  # of the blocks that the targets leave open
_FIRST_MOVE = 1 / 12  # of the blocks
_REPAIRS = 2
_PATIENCE = 6  # short moves that fail, before another network is tried as the base
_STALLED, _SHAKEN, _SHAKE_TRIALS = 2, 16, 20  # bases without a new leader; blocks; trials
_CONFIRMATIONS = 8
_STANDING = attrgetter("standing")


def design_network(today: Today, problem: DesignProblem, management: Management) -> Management | None:
    """`management` with the best network that was found added to it; None if none meets the targets."""
    trials = Trials(today, problem, management)
    blocks, budget = trials.blocks, problem.trials
    if 2**blocks.count <= budget:
        for closed in map(np.array, product((False, True), repeat=blocks.count)):
            if blocks.count and trials.habitat_slack(closed) >= 0:
                trials.solve(closed)
    else:
        first = []
        for network in _starts(trials):
            first.append(network)
            if trials.spent > _STARTING * budget and len(first) > 3:
                break
        for network, share in zip(_best_first(dict.fromkeys(first)), _CLIMBING, strict=False):
            _climb(trials, network, share * budget)
        _climb(trials, _best_first(trials.solved.values())[0], budget)
        _polish(trials, budget)
    # The point itself is solved afresh and more closely, and must still meet the targets.
    found = [each.closed for each in _best_first(trials.solved.values()) if not each.shortfall]
    spaced = [each for place, each in enumerate(found) if place < _CONFIRMATIONS or place.bit_count() == 1]
    for closed in (*spaced, np.ones(blocks.count, bool)):
        if not trials.targeted.size or not trials.confirmed(closed).shortfall:
            return management.closing(blocks.on_cells(closed))
    return None


def _best_first(networks: Iterable[Network]) -> list[Network]:
    return sorted(networks, key=_STANDING, reverse=True)


def _starts(trials: Trials) -> Iterator[Network]:
    """First networks, of different shapes: no series of small moves turns scattered reserves into one large one.

    Those that matter most come first, since the search may not wait for them all.
    """
    blocks, area = trials.blocks, trials.seascape.area
    nothing = trials.solve(np.zeros(blocks.count, bool))
    effects = trials.forecast(nothing)
    yield nothing
    yield (richest := _in_order(trials, blocks.habitat / blocks.area))
    yield trials.solve(np.ones(blocks.count, bool))
    yield _grown(trials, nothing, effects)
    gain = effects[0] - trials.problem.compactness * blocks.boundary_saved(nothing.closed)
    protection = np.maximum(effects[1:][nothing.slack < 0].sum(axis=0), 0) + 1e-6 * blocks.area / blocks.area.sum()
    for share in _SMOOTHING:
        smoothing, _ = GaussianKernel(share * np.sqrt(area.sum())).operators(trials.seascape)
        smooth = [
            blocks.total(apply_operator(smoothing, area * blocks.on_cells(each / blocks.area)))
            for each in (gain, protection, blocks.habitat, blocks.area)
        ]
        yield _in_order(trials, smooth[0] / smooth[1])
        yield _in_order(trials, smooth[2] / smooth[3])
    # Where a stock has collapsed the gradients say nothing, and only a much larger network brings it back.
    for share in _LARGER:
        count = round(richest.closed.sum() + share * (~richest.closed).sum())
        yield trials.solve(_ranks(blocks.habitat / blocks.area) < count)
    for along in (*blocks.places, *-blocks.places):  # one reserve, from each edge of the map
        yield _in_order(trials, along)


def _grown(trials: Trials, network: Network, effects: np.ndarray) -> Network:
    """Towards the targets in stages, with a new forecast at each."""
    for stage in range(2 * _STAGES):
        if not 0 < network.shortfall < np.inf:
            break
        effects = trials.forecast(network) if stage else effects
        slack = np.maximum(network.slack, network.slack / max(_STAGES - stage, 1))
        network = trials.solve(long_move(trials, network.closed, effects, slack, 0))
    return network


def _in_order(trials: Trials, merit: np.ndarray) -> Network:
    """Close blocks in order of `merit` until the targets are met."""
    ranks, blocks = _ranks(merit), trials.blocks
    gained = np.append(0, blocks.habitat[np.argsort(ranks)].cumsum())
    low, high = int(np.searchsorted(gained, -trials.habitat_slack(ranks < 0))), blocks.count
    if not (network := trials.solve(ranks < low)).shortfall:
        return network
    for _ in range(_BISECTIONS):
        middle = (low + high + 1) // 2
        low, high = (middle, high) if trials.solve(ranks < middle).shortfall else (low, middle)
    return trials.solve(ranks < high)


def _ranks(merit: np.ndarray) -> np.ndarray:
    """By block, from 0 for the highest merit."""
    return np.argsort(np.argsort(-merit, kind="stable"))


def _climb(trials: Trials, base: Network, until: float) -> None:
    """Long moves, which grow while they succeed and shrink when they fail."""
    flips, effects = max(int(_FIRST_MOVE * trials.blocks.count), 2), None
    while flips and trials.spent < until and base.score > -np.inf:
        effects = trials.forecast(base) if effects is None else effects
        tried = trials.solve(long_move(trials, base.closed, effects, base.slack, flips))
        for _ in range(_REPAIRS):
            if tried.shortfall and tried.score > base.score:  # a stock gained less than was forecast
                rest = np.where(tried.closed == base.closed, effects, 0)
                tried = trials.solve(long_move(trials, tried.closed, rest, tried.slack, 0))
        flips = min(flips, int(np.count_nonzero(tried.closed != base.closed)))
        if tried.standing > base.standing:
            base, effects, flips = tried, None, flips + flips // 2 + 1
        else:
            flips //= 2


def _polish(trials: Trials, until: float) -> None:
    """Short moves from the best network; and in turn from runners-up and shaken copies, to leave a local optimum."""
    bases: set[Network] = set()
    leader, stalled, random = None, 0, np.random.default_rng(0)  # a design depends on no study's seed
    while trials.spent < until:
        if leader and stalled >= _STALLED:
            stalled = 0
            _climb(trials, _shaken(trials, leader.base, random), min(trials.spent + _SHAKE_TRIALS, until))
        waiting = (each for each in trials.solved.values() if each not in bases and each.score > -np.inf)
        if (base := max(waiting, key=_STANDING, default=None)) is None:
            return
        bases.add(base)
        moves = ShortMoves(trials, base)
        if leader is None or base.standing > leader.base.standing:
            leader, stalled = moves, 0
        stalled += 1
        # Forecasts err most for the longer moves, which would otherwise crowd out the plain swaps.
        for chosen, most_flips in ((moves, MOST_FLIPS), (leader, 2), (leader, MOST_FLIPS)):
            if _improves(trials, chosen, most_flips, min(trials.spent + _PATIENCE, until)):
                break


def _shaken(trials: Trials, network: Network, random: np.random.Generator) -> Network:
    """With the blocks around a random one shuffled."""
    places, closed = trials.blocks.places, network.closed.copy()
    distances = np.hypot(*(places - places[:, [random.integers(closed.size)]]))
    near = np.argsort(distances, kind="stable")[:_SHAKEN]
    closed[near] = random.permutation(closed[near])
    return trials.solve(closed)


def _improves(trials: Trials, moves: ShortMoves, most_flips: int, until: float) -> bool:
    while trials.spent < until and (closed := moves.take(most_flips)) is not None:
        if trials.solve(closed).standing > moves.base.standing:
            return True
    return False
