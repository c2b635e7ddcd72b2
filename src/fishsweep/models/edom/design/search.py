"""The search for a network. Forecasts from the adjoint choose its moves, and solved values accept them."""

from collections.abc import Iterable
from itertools import product
from operator import attrgetter

import numpy as np

from fishsweep.models.edom.design.moves import MOST_FLIPS, ShortMoves, long_move
from fishsweep.models.edom.design.starts import starts
from fishsweep.models.edom.design.trials import Network, Trials

# Shares of the trials, by which each stage ends.
_STARTING, _CLIMBING = 0.35, (0.5, 0.6, 0.7)
_FIRST_MOVE = 1 / 12  # of the blocks
_REPAIRS = 2
_PATIENCE = 6  # short moves that fail, before another network is tried as the base
_STALLED, _SHAKEN, _SHAKE_TRIALS = 2, 16, 20  # bases without a new leader; blocks; trials
_CONFIRMATIONS = 8
_STANDING = attrgetter("standing")


def search(trials: Trials) -> np.ndarray | None:
    """The cells to close, or None if no network was found that meets the targets."""
    blocks, budget = trials.blocks, trials.brief.trials
    if 2**blocks.count <= budget:
        for closed in map(np.array, product((False, True), repeat=blocks.count)):
            if blocks.count and trials.habitat_slack(closed) >= 0:
                trials.solve(closed)
    else:
        first = []
        for network in starts(trials):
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
            return blocks.on_cells(closed)
    return None


def _best_first(networks: Iterable[Network]) -> list[Network]:
    return sorted(networks, key=_STANDING, reverse=True)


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
