"""Pairs of one sensor, region or block resemble each other, so they are held out and resampled together."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from water_assets.science.accuracy.area import Z_95
from water_assets.science.accuracy.confusion import Confusion, count_outcomes
from water_assets.science.blocks import Bools, Floats

Numbers = NDArray[np.intp]

BLOCKS_ALONG_LONGER_SIDE = 8
FEWEST_GROUPS_FOR_INTERVAL = 3
MOST_RESAMPLED_GROUPS = 1000
_METRES_PER_DEGREE = 111_320


def spatial_blocks(lon: Floats, lat: Floats, side_m: float | None = None) -> Numbers:
    """The number of each point's square block. By default eight blocks span the points' longer side."""
    east = (lon - lon[0] + 180) % 360 - 180  # so that points on both sides of the antimeridian are neighbours
    xy = np.column_stack([east * np.cos(np.radians(lat.mean())), lat]) * _METRES_PER_DEGREE
    xy -= xy.min(axis=0)
    side_m = side_m or max(float(xy.max()), 1.0) * (1 + 1e-9) / BLOCKS_ALONG_LONGER_SIDE
    cells = np.floor(xy / side_m)
    return np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)[1]


def can_hold_out(groups: Numbers, water: Bools) -> bool:
    """Whether each class that occurs is left to fit on, whichever group is held out."""
    return all(len(np.unique(groups[side])) != 1 for side in (water, ~water))


def assign_folds(groups: Numbers, water: Bools, folds: int = 5) -> Numbers:
    """Each pair's fold. Groups are dealt out from wettest to driest, which spreads both classes over the folds."""
    groups = np.unique(groups, return_inverse=True)[1]
    wet_share = np.bincount(groups, water) / np.bincount(groups)
    order = np.lexsort((np.random.default_rng(0).random(len(wet_share)), -wet_share))
    return (np.argsort(order) % folds)[groups]


class GroupBootstrap:
    """95% percentile intervals from drawing whole groups with replacement. Every map meets the same draws.

    Resampling finds no doubt where it finds no error, so no interval is narrower than that of independent pairs.
    """

    def __init__(self, groups: Numbers, resamples: int = 1000) -> None:
        distinct, groups = np.unique(groups, return_inverse=True)
        random = np.random.default_rng(0)
        # Random bundles of independent groups are independent too, and bound the memory.
        self._size = min(len(distinct), MOST_RESAMPLED_GROUPS)
        self._bundles = (random.permutation(len(distinct)) % self._size)[groups]
        self._draws = random.multinomial(self._size, np.full(self._size, 1 / self._size), resamples).astype(float)

    def intervals(
        self, water: Bools, mapped: Bools, metrics: Iterable[str], observed: Bools | None = None
    ) -> dict[str, tuple[float, float]]:
        """The bounds of each named figure of `Confusion`, leaving out those that too few groups leave undefined."""
        rows = slice(None) if observed is None else observed
        counts = count_outcomes(water[rows], mapped[rows], self._bundles[rows], self._size)
        if np.count_nonzero(counts.any(axis=1)) < FEWEST_GROUPS_FOR_INTERVAL:
            return {}
        resampled = Confusion(*(self._draws @ counts).T)
        least, bounds = _wilson_intervals(Confusion(*counts.sum(axis=0).tolist())), {}
        for metric in metrics:
            figures = getattr(resampled, metric)
            if len(defined := figures[np.isfinite(figures)]):
                low, high = np.quantile(defined, (0.025, 0.975))
                least_low, least_high = least.get(metric, (low, high))
                bounds[metric] = float(min(low, least_low)), float(max(high, least_high))
        return bounds


def _wilson_intervals(counts: Confusion) -> dict[str, Floats]:
    tp, fp, fn, tn = counts.tp, counts.fp, counts.fn, counts.tn
    bounds = {
        "overall_accuracy": _wilson(tp + tn, counts.n),
        "producers_accuracy": _wilson(tp, tp + fn),
        "users_accuracy": _wilson(tp, tp + fp),
        "specificity": _wilson(tn, tn + fp),
        "iou": _wilson(tp, tp + fp + fn),
    }
    # Newcombe's way to join the intervals of two proportions: square and add.
    reach = np.hypot(*(bounds[name] - getattr(counts, name) for name in ("producers_accuracy", "specificity")))
    return bounds | {"balanced_accuracy": counts.balanced_accuracy + np.array([-1, 1]) * reach / 2}


def _wilson(hits: int, trials: int) -> Floats:
    reach = Z_95 * np.sqrt(hits * (trials - hits) / max(trials, 1) + Z_95**2 / 4)
    return np.clip((hits + Z_95**2 / 2 + np.array([-1, 1]) * reach) / (trials + Z_95**2), 0, 1)
