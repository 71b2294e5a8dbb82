"""Exact histograms of stored layers. Those of blocks add up to the scene's, whatever the block size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Floats
from water_assets.science.compiled import kernel
from water_assets.science.indices import STORED_NODATA

LEVELS = 1 << 16


@kernel
def count_levels(stored: NDArray[np.int16]) -> NDArray[np.int64]:
    """How often each int16 value occurs in a 2-D array; position 0 counts nodata."""
    counts = np.zeros(LEVELS, np.int64)
    for row in range(stored.shape[0]):
        for col in range(stored.shape[1]):
            counts[np.int32(stored[row, col]) - STORED_NODATA] += 1
    return counts


@dataclass(frozen=True)
class Histogram:
    """The distinct values of a layer, ascending, and how many pixels have each."""

    values: Floats
    counts: NDArray[np.int64]

    @classmethod
    def from_levels(cls, levels: NDArray[np.int64], step: float) -> "Histogram":
        present = np.flatnonzero(levels[1:]) + 1
        return cls((present + STORED_NODATA) * step, levels[present])

    @classmethod
    def of(cls, values: Floats) -> "Histogram":
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        return cls(distinct.astype(np.float64), counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def quantile(self, share: float) -> float:
        if not self.total:
            return float("nan")
        return float(self.values[np.searchsorted(np.cumsum(self.counts), share * self.total)])

    def binned(self, bins: int) -> tuple[Floats, NDArray[Any]]:
        """Edges and counts of even bins over all but the outermost thousandth at each end, for drawing."""
        low, high = (self.quantile(0.001), self.quantile(0.999)) if self.total else (0.0, 1.0)
        counts, edges = np.histogram(self.values, bins, (low, high), weights=self.counts)
        return edges, counts
