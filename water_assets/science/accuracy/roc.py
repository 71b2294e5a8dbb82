"""How well an index ranks water above land, whatever the threshold."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from water_assets.science.accuracy.confusion import as_classes
from water_assets.science.blocks import Bools, Floats


@dataclass(frozen=True)
class Roc:
    """The ROC curve of scores that are high over water: the points at or above each distinct score, from the top.

    The curve starts at a threshold of infinity. Negate an index that is low over water.
    """

    thresholds: Floats
    true_positives: NDArray[np.int64]
    false_positives: NDArray[np.int64]

    @classmethod
    def of(cls, water: ArrayLike, scores: ArrayLike) -> Self:
        """Points whose score is undefined are left out."""
        scores = np.asarray(scores, float)
        water, scores = as_classes(water)[np.isfinite(scores)], scores[np.isfinite(scores)]
        if water.all() or not water.any():
            raise ValueError("a ROC curve needs scores of both water and land")
        distinct, rank = np.unique(-scores, return_inverse=True)
        wet, dry = (np.bincount(rank[side] + 1, minlength=len(distinct) + 1).cumsum() for side in (water, ~water))
        return cls(np.insert(-distinct, 0, np.inf), wet, dry)

    @property
    def tpr(self) -> Floats:
        return self.true_positives / self.true_positives[-1]

    @property
    def fpr(self) -> Floats:
        return self.false_positives / self.false_positives[-1]

    @property
    def auc(self) -> float:
        return float(np.trapezoid(self.tpr, self.fpr))

    def partial_auc(self, max_fpr: float = 0.02) -> float:
        """The area up to a false-positive rate, not normalised: its maximum is `max_fpr` (Justiniano et al.)."""
        fpr, tpr = self.fpr, self.tpr
        stop = int(np.searchsorted(fpr, max_fpr, "right"))
        last_tpr = np.interp(max_fpr, fpr[stop - 1 : stop + 1], tpr[stop - 1 : stop + 1])
        return float(np.trapezoid(np.append(tpr[:stop], last_tpr), np.append(fpr[:stop], max_fpr)))

    @property
    def concordance(self) -> float:
        """The share of (water, land) pairs in which water scores strictly higher. A tie earns nothing."""
        return float(np.dot(np.diff(self.fpr), self.tpr[:-1]))

    def miss_rate(self, land_rank: int = 1) -> float:
        """The share of water missed by a threshold just above the highest, or n-th highest, score on land."""
        if land_rank > self.false_positives[-1]:
            return float("nan")
        return float(1 - self.tpr[np.searchsorted(self.false_positives, land_rank) - 1])

    @property
    def tpr_at_no_fp(self) -> float:
        return 1 - self.miss_rate(1)

    def outline(self, most_points: int = 200) -> NDArray[np.intp]:
        """The positions of the points that draw the curve, half of them spent on its rare false alarms."""
        if len(self.thresholds) <= most_points:
            return np.arange(len(self.thresholds))
        along = np.searchsorted(self.fpr + self.tpr, np.linspace(0, 2, most_points // 2))
        rare = np.searchsorted(self.false_positives, np.geomspace(1, self.false_positives[-1], most_points // 2)) - 1
        return np.union1d(along, rare)


def found_at_no_fp(water: Bools, scores: Floats) -> Bools:
    """Which of the water points score above all land."""
    land = scores[~water]
    return scores[water] > np.max(land[np.isfinite(land)], initial=-np.inf)


def overlaps(found: Mapping[str, Bools]) -> dict[tuple[str, ...], dict[str, int]]:
    """For each set of indices, the points that all of them find, that any finds, and that all find and no other."""
    finders = np.sum(list(found.values()), axis=0)
    counts = {}
    for size in range(1, len(found) + 1):
        for names in combinations(found, size):
            among = np.sum([found[name] for name in names], axis=0)
            counts[names] = {
                "found_by_all": int(np.sum(among == size)),
                "found_by_any": int(np.sum(among > 0)),
                "found_by_these_only": int(np.sum((among == size) & (finders == size))),
            }
    return counts
