"""Areas and accuracies from a probability sample, with their standard errors.

Olofsson et al. 2014, doi:10.1016/j.rse.2014.02.015, for strata that are the map's classes, and the ratio estimator of
Stehman 2014, doi:10.1080/01431161.2014.930207, which extends it to any strata.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from water_assets.science.accuracy.confusion import as_classes

Z_95 = 1.96


class Estimate(NamedTuple):
    value: float
    standard_error: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return Z_95 * self.standard_error


class StratifiedSample:
    """Points drawn at random within strata: the stratum of each, and each stratum's area in any one unit."""

    def __init__(self, strata: ArrayLike, areas: Mapping[Any, float]) -> None:
        names, self._strata, self._sizes = np.unique(np.asarray(strata), return_inverse=True, return_counts=True)
        sizes = dict(zip(names.tolist(), self._sizes.tolist(), strict=True))
        if thin := [name for name, area in areas.items() if area > 0 and sizes.get(name, 0) < 2]:
            raise ValueError(f"the stratum {thin[0]!r} has fewer than 2 points")
        self._areas = np.array([areas[name] for name in sizes], float)

    def ratio(self, part: ArrayLike, whole: ArrayLike) -> Estimate:
        """The area where `part` holds over the area where `whole` does, from their values at the points."""
        part, whole = np.asarray(part, float), np.asarray(whole, float)
        whole_area = self._areas @ self._means(whole)
        if whole_area == 0:
            return Estimate(np.nan, np.nan)
        value = self._areas @ self._means(part) / whole_area
        residuals = part - value * whole
        spread = self._means((residuals - self._means(residuals)[self._strata]) ** 2)
        variance = self._areas**2 @ (spread / np.maximum(self._sizes - 1, 1))
        return Estimate(float(value), float(np.sqrt(variance) / whole_area))

    def adjusted_area(
        self, water: ArrayLike, mapped: ArrayLike, mapped_area: float, total_area: float, observed: ArrayLike = True
    ) -> Estimate:
        """The mapped area, plus the estimated area that the map missed, less that which it took wrongly.

        `total_area` is the ground that the map observed, and `observed` says which points lie on it.
        """
        seen = np.broadcast_to(observed, self._strata.shape)
        bias = self.ratio(seen * (as_classes(water).astype(float) - as_classes(mapped)), seen)
        return Estimate(mapped_area + total_area * bias.value, total_area * bias.standard_error)

    def _means(self, values: Any) -> Any:
        return np.bincount(self._strata, values) / self._sizes
