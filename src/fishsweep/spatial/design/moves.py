"""Moves from one network to another, chosen on the forecast `effects` of flipping each block.

To flip a block is to close it if it is open, or to open it if it is closed.
`effects` are by (score and then each target's slack, block).
"""

from functools import cache
from itertools import combinations, count, islice

import numpy as np

from fishsweep.numerics.compilation import in_place_kernel
from fishsweep.spatial.design.trials import Network, Trials

_SHORTLIST, MOST_FLIPS = 16, 4
_NOISE = 0.3  # the variance of what flips do together, over that of the error in one alone


def long_move(trials: Trials, closed: np.ndarray, effects: np.ndarray, slack: np.ndarray, flips: int) -> np.ndarray:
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


class ShortMoves:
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
    subsets = [each for size in range(1, MOST_FLIPS + 1) for each in combinations(range(members), size)]
    within = np.zeros((members, len(subsets)))
    for number, subset in enumerate(subsets):
        within[subset, number] = 1
    return within
