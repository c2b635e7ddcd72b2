"""The search for a network. Forecasts from the adjoint choose its moves, and solved values accept them.

It solves starts of several shapes, improves the best of them by long moves, and ends with short ones. A move flips
blocks, from open to closed or back. The forecast `effects` of each flip are by (score and then each slack, block).
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations, count, islice, product
from operator import attrgetter

import numpy as np
from threadpoolctl import threadpool_limits

from fishsweep.numerics import NotConvergedError
from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.numerics.tiles import apply_operator
from fishsweep.spatial.calibration import Today, calibrate
from fishsweep.spatial.design.problem import DesignProblem
from fishsweep.spatial.design.trials import Network, Trials
from fishsweep.spatial.dispersal import GaussianKernel
from fishsweep.spatial.interface import BuildModel, MapScenario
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
_SHORTLIST, _MOST_FLIPS = 16, 4
_NOISE = 0.3  # the variance of what flips do together, over that of the error in one alone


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


def objection_to_targets(
    scenario: MapScenario, build: BuildModel, by_profit: bool, problem: DesignProblem, management: Management
) -> str:
    """For the user while planning: why `design_network` would find none that meets the biomass targets. Else empty."""
    rule = problem.effort_rule
    effort_moves = rule.follows_fish or rule.optimises or management.quotas
    with threadpool_limits(1):
        try:
            today = calibrate(scenario, build, by_profit)
        except (NotConvergedError, ValueError):
            return ""  # the points will fail whatever the design, and say why
        trials = Trials(today, problem, management)
        largest = trials.confirmed(np.ones(trials.blocks.count, bool))
        if not largest.shortfall or np.isinf(largest.shortfall):
            return ""
        # Effort that moves crowds into the water left open, so a smaller network may serve a stock better.
        if effort_moves and design_network(today, problem, management) is not None:
            return ""
    missed = "; ".join(
        f"{scenario.stock_names[stock]} at {problem.biomass_fraction[stock] + slack:.4g} of unfished, "
        f"short of {problem.biomass_fraction[stock]:g}"
        for stock, slack in zip(trials.targeted, largest.slack[1:], strict=True)
        if slack < 0
    )
    others = "The search found no smaller network that meets it" if effort_moves else "No smaller network can do better"
    return f"it cannot be met under {rule.describe()}: closing all that is not 'locked_out' leaves {missed}. {others}."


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
        network = trials.solve(_long_move(trials, network.closed, effects, slack, 0))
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
        tried = trials.solve(_long_move(trials, base.closed, effects, base.slack, flips))
        for _ in range(_REPAIRS):
            if tried.shortfall and tried.score > base.score:  # a stock gained less than was forecast
                rest = np.where(tried.closed == base.closed, effects, 0)
                tried = trials.solve(_long_move(trials, tried.closed, rest, tried.slack, 0))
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
        moves = _ShortMoves(trials, base)
        if leader is None or base.standing > leader.base.standing:
            leader, stalled = moves, 0
        stalled += 1
        # Forecasts err most for the longer moves, which would otherwise crowd out the plain swaps.
        for chosen, most_flips in ((moves, _MOST_FLIPS), (leader, 2), (leader, _MOST_FLIPS)):
            if _improves(trials, chosen, most_flips, min(trials.spent + _PATIENCE, until)):
                break


def _shaken(trials: Trials, network: Network, random: np.random.Generator) -> Network:
    """With the blocks around a random one shuffled."""
    places, closed = trials.blocks.places, network.closed.copy()
    distances = np.hypot(*(places - places[:, [random.integers(closed.size)]]))
    near = np.argsort(distances, kind="stable")[:_SHAKEN]
    closed[near] = random.permutation(closed[near])
    return trials.solve(closed)


def _long_move(trials: Trials, closed: np.ndarray, effects: np.ndarray, slack: np.ndarray, flips: int) -> np.ndarray:
    """The closed blocks after up to about `flips` flips, and as many more as it takes to meet the targets."""
    blocks, moved = trials.blocks, closed.copy()
    path, side_costs = np.empty(blocks.count, np.int64), trials.problem.compactness * blocks.shared_km
    length = _walk(closed, effects[0].copy(), effects[1:], slack.copy(), blocks.neighbours, side_costs, flips, path)
    moved[path[:length]] ^= True
    return moved


@in_place_kernel
def _walk(
    closed: np.ndarray,
    gains: np.ndarray,
    effects: np.ndarray,
    slack: np.ndarray,
    neighbours: np.ndarray,
    side_costs: np.ndarray,
    flips: int,
    path: np.ndarray,
) -> int:
    """Fill `path` with blocks to flip, and return the length of its best start. `gains` and `slack` are overwritten.

    While a target is missed, a step is the cheapest way towards it. Otherwise it is the largest gain that keeps the
    targets, or else the best gain for the shortfall that it makes. The walk goes on through losses, since a block
    may pay only once its neighbour has gone too.
    """
    total, best_total, best_length = 0.0, -np.inf, -1
    for length in range(gains.size + 1):
        short = 0.0
        for k in range(slack.size):
            short += max(-slack[k], 0.0)
        if short == 0 and total > best_total:
            best_total, best_length = total, length
        if length >= flips and best_length >= 0 and (short == 0 or length >= 2 * flips + 8):
            break
        chosen, top_tier, top = -1, 0, -np.inf
        for block in range(gains.size):
            gain, worse = gains[block], -short
            for k in range(slack.size):
                worse += max(-slack[k] - effects[k, block], 0.0)
            if gain == -np.inf or (short > 0 and worse >= 0):
                continue
            if gain > 0 and worse <= 0:
                tier, merit = 2, gain
            elif worse != 0:
                tier, merit = 1, gain / abs(worse)
            else:
                tier, merit = 0, gain
            if tier > top_tier or (tier == top_tier and merit > top):
                chosen, top_tier, top = block, tier, merit
        if chosen < 0:
            return best_length if best_length >= 0 else length
        path[length], total, gains[chosen] = chosen, total + gains[chosen], -np.inf
        for k in range(slack.size):
            slack[k] += effects[k, chosen]
        for way in range(neighbours.shape[1]):
            other = neighbours[chosen, way]
            gains[other] += (2.0 if closed[other] == closed[chosen] else -2.0) * side_costs[chosen, way]
    return best_length


class _ShortMoves:
    """Every way to flip a few of the most promising blocks. Solved moves correct the forecast of the others."""

    def __init__(self, trials: Trials, base: Network) -> None:
        blocks, compactness, effects = trials.blocks, trials.problem.compactness, trials.forecast(base)
        self.base, self._solved, self._listed = base, trials.solved, _shortlist(base.closed, effects)
        listed, flips = self._listed, _subsets(self._listed.size)
        # By (score and then each slack, move).
        outcomes = effects[:, listed] @ flips + np.append(base.score, base.slack)[:, None]
        if compactness:  # a side between two flipped blocks does not change after all
            touching = blocks.neighbours[listed, :, None] == listed
            shared = (touching * blocks.shared_km[listed, :, None]).sum(axis=1)
            shared *= np.where(base.closed[listed, None] == base.closed[listed], compactness, -compactness)
            outcomes[0] += (shared @ flips * flips).sum(axis=0)
        self._flips, self._outcomes = flips[:, outcomes[1] >= 0], outcomes[:, outcomes[1] >= 0]
        self._sizes, self._bits = self._flips.sum(axis=0), 2.0 ** np.arange(listed.size)
        self._waiting = dict(zip((self._bits @ self._flips).tolist(), count()))
        self._seen, self._precision = 0, _NOISE * np.eye(listed.size)
        self._errors = np.zeros((listed.size, len(outcomes)))

    def take(self, most_flips: int) -> np.ndarray | None:
        """The closed blocks after the best move of at most so many flips that is not yet solved, if there is one."""
        self._learn()
        if not (allowed := self._sizes <= most_flips).any():
            return None
        outcomes = self._outcomes + np.linalg.solve(self._precision, self._errors).T @ self._flips
        short = np.where(allowed, np.maximum(-outcomes[2:], 0).sum(axis=0), np.inf)
        moved = self.base.closed.copy()
        moved[self._listed] ^= self._flips[:, np.where(short == short.min(), outcomes[0], -np.inf).argmax()] > 0
        return moved

    def _learn(self) -> None:
        """A ridge regression of the forecast's errors on the blocks flipped, over the moves that have been solved."""
        new, self._seen = list(islice(self._solved.values(), self._seen, None)), len(self._solved)
        if not new:
            return
        flipped = np.array([each.closed for each in new]) != self.base.closed
        is_listed = flipped.sum(axis=1) == flipped[:, self._listed].sum(axis=1)
        for network, code in zip(new, (flipped[:, self._listed] @ self._bits * is_listed).tolist(), strict=True):
            if (move := self._waiting.pop(code, None)) is not None:
                flips, self._sizes[move] = self._flips[:, move, None], np.inf
                if network.score > -np.inf:
                    self._precision += flips * flips.T
                    self._errors += flips * ([network.score, *network.slack] - self._outcomes[:, move])


def _improves(trials: Trials, moves: _ShortMoves, most_flips: int, until: float) -> bool:
    while trials.spent < until and (closed := moves.take(most_flips)) is not None:
        if trials.solve(closed).standing > moves.base.standing:
            return True
    return False


def _shortlist(closed: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The best of the closed and of the open blocks in turn: on gain, and on gain for the protection that they give."""
    gain, protection = effects[0], np.abs(effects[1:]).sum(axis=0)
    place = np.full(closed.size, closed.size)
    for merit in (gain / np.maximum(protection, 1e-12), np.where(gain > 0, gain, -np.inf)):
        for side in (np.flatnonzero(closed), np.flatnonzero(~closed)):
            order = side[np.argsort(-merit[side], kind="stable")]
            place[order] = np.minimum(place[order], np.where(merit[order] > -np.inf, np.arange(side.size), closed.size))
    return np.argsort(place, kind="stable")[:_SHORTLIST]


@cache
def _subsets(members: int) -> np.ndarray:
    """By (member, subset)."""
    subsets = [each for size in range(1, _MOST_FLIPS + 1) for each in combinations(range(members), size)]
    within = np.zeros((members, len(subsets)))
    for number, subset in enumerate(subsets):
        within[subset, number] = 1
    return within
