"""Naming the clusters: rice is a crop whose seasons start from water."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from water_assets.science.blocks import Bools, Floats
from water_assets.science.evi40.episodes import Seasons

FEWEST_SEASONS_PER_YEAR = 0.5
# Well under a half: in a coarse pixel, roads and villages keep EVI above the limit in many seasons.
SMALLEST_WET_START_SHARE = 0.25


class ClusterTraits(NamedTuple):
    pixels: NDArray[np.int64]
    seasons_per_year: Floats
    wet_start_share: Floats

    @property
    def is_rice(self) -> Bools:
        return (self.seasons_per_year >= FEWEST_SEASONS_PER_YEAR) & (self.wet_start_share >= SMALLEST_WET_START_SHARE)


def tally_seasons(labels: NDArray[np.intp], seasons: Seasons, clusters: int) -> NDArray[np.int64]:
    """Rows that add up over any parts of a grid: each cluster's pixels, seasons, and seasons that start from water."""
    owners = labels[seasons.pixel]
    return np.array(
        [np.bincount(some, minlength=clusters) for some in (labels, owners, owners[seasons.water_days > 0])]
    )


def cluster_traits(tally: NDArray[np.int64], years: float) -> ClusterTraits:
    pixels, seasons, wet_starts = tally
    return ClusterTraits(pixels, seasons / np.maximum(pixels, 1) / years, wet_starts / np.maximum(seasons, 1))
