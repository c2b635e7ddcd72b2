"""First networks, of different shapes: no series of small moves turns scattered reserves into one large one."""

from collections.abc import Iterator

import numpy as np

from fishsweep.models.edom.design.moves import long_move
from fishsweep.models.edom.design.trials import Network, Trials
from fishsweep.models.edom.tiles import spread

_STAGES = 6
_SMOOTHING = (0.03, 0.1)  # as shares of the root of the sea's area
_BISECTIONS = 7
_LARGER = (0.3, 0.6)  # of the blocks that the targets leave open


def starts(trials: Trials) -> Iterator[Network]:
    """Those that matter most come first, since the search may not wait for them all."""
    blocks = trials.blocks
    nothing = trials.solve(np.zeros(blocks.count, bool))
    effects = trials.forecast(nothing)
    yield nothing
    yield (richest := _in_order(trials, blocks.habitat / blocks.area))
    yield trials.solve(np.ones(blocks.count, bool))
    yield _grown(trials, nothing, effects)
    gain = effects[0] - trials.brief.compactness * blocks.boundary_saved(nothing.closed)
    protection = np.maximum(effects[1:][nothing.slack < 0].sum(axis=0), 0) + 1e-6 * blocks.area / blocks.area.sum()
    for share in _SMOOTHING:
        bell = trials.sea.bell(share * np.sqrt(trials.sea.area.sum()))
        smooth = [
            blocks.total(spread(bell, trials.sea.area * blocks.on_cells(each / blocks.area)))
            for each in (gain, protection, blocks.habitat, blocks.area)
        ]
        yield _in_order(trials, smooth[0] / smooth[1])
        yield _in_order(trials, smooth[2] / smooth[3])
    # Where a stock has collapsed the slopes say nothing, and only a much larger network brings it back.
    for share in _LARGER:
        count = round(richest.closed.sum() + share * (~richest.closed).sum())
        yield trials.solve(_places(blocks.habitat / blocks.area) < count)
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
    places, blocks = _places(merit), trials.blocks
    gained = np.append(0, blocks.habitat[np.argsort(places)].cumsum())
    low, high = int(np.searchsorted(gained, -trials.habitat_slack(places < 0))), blocks.count
    if not (network := trials.solve(places < low)).shortfall:
        return network
    for _ in range(_BISECTIONS):
        middle = (low + high + 1) // 2
        low, high = (middle, high) if trials.solve(places < middle).shortfall else (low, middle)
    return trials.solve(places < high)


def _places(merit: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-merit, kind="stable"))
